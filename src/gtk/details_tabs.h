/* The tabs of the details pane. Each *_attach() takes its widgets from `builder` and returns state
 * that lives as long as they do. Each *_show() brings them up to date with a torrent. */
#pragma once

#include <bittorrent/collection.h>

#include <gtk/gtk.h>

typedef struct {
    bt_session *session;
    bt_collection *collection;
} details_engine;

void *details_general_attach(GtkBuilder *builder, details_engine engine);
void details_general_show(void *state, const bt_entry *entry);

void *details_peers_attach(GtkBuilder *builder, details_engine engine);
void details_peers_show(void *state, const bt_entry *entry);

void *details_files_attach(GtkBuilder *builder, details_engine engine);
void details_files_show(void *state, const bt_entry *entry);

void *details_log_attach(GtkBuilder *builder, details_engine engine);
void details_log_show(void *state, const bt_entry *entry);
