/* The watch folder: a thread adds the .torrent and .magnet files that appear in it.
 *
 * A file is renamed to NAME.added once its torrent is durably in the list, and is never deleted. A
 * bad one stays as it is, with one warning in the log, and is tried again when it changes. */
#pragma once

#include <bittorrent/collection.h>

typedef struct watcher watcher;

/* `folder` must outlast it. Fails with BT_SYSTEM. */
bt_status watcher_start(const char *folder, bt_session *session, bt_collection *collection,
                        watcher **out, bt_error *error);

/* Takes NULL. */
void watcher_stop(watcher *w);
