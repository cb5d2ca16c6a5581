/* What the window, its actions and its dialogs share. All of it belongs to the GTK main loop. */
#pragma once

#include "gtk/engine.h"
#include "gtk/torrent_list.h"

#define CLIENT_RESOURCES "/org/bittorrent/Client/"

typedef struct {
    GtkApplication *application;
    GtkBuilder *builder; /* of window.ui */
    GtkWindow *window;
    torrent_list list;
    GtkWidget *details;

    engine *engine;
    bt_collection *collection; /* NULL until the engine is ready, and once it is told to stop */
    const char *bind;
    GCancellable *closing;
    GPtrArray *early_batches; /* loaded before the engine was ready */
    bt_status state_status;   /* as last reported */
    bool told_of_damage;
    int exit_code;
} client;

/* An object of window.ui. */
void *client_part(const client *c, const char *id);

/* Puts printable text in the info bar, under the latest few lines that are still there. */
void client_complain(client *c, const char *format, ...) G_GNUC_PRINTF(2, 3);

/* Builds the object "dialog" of a .ui resource, over the window. The caller presents it. */
GtkWindow *client_dialog(const client *c, const char *resource);
void *client_dialog_part(void *dialog, const char *id);
