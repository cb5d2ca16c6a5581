/* Looks at a torrent's folder before it is started, and changes nothing there. May wait for the
 * disk, so no lock is held. */
#pragma once

#include <bittorrent/torrent.h>

typedef struct {
    bool has_progress;
    bool has_files; /* any of those with progress; without progress, any at all */
    bool has_room;  /* enough to be worth a try */
} lookout_report;

lookout_report lookout_inspect(bt_session *session, bt_torrent_id torrent, const char *folder);
