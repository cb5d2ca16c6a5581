/* The pane that tells about one torrent, in four tabs: General, Peers, Files and Log. */
#pragma once

#include <bittorrent/collection.h>

#include <gtk/gtk.h>

/* The pane uses `session` and `collection` only within details_show() and in answer to the user,
 * so it may be destroyed after they are closed. */
GtkWidget *details_new(bt_session *session, bt_collection *collection);

/* Shows that torrent as it is at present, or none for 0 or an unknown id. Call it on every
 * refresh: it updates only the tab in view, and keeps its scroll position. */
void details_show(GtkWidget *details, uint32_t entry_id);
