/* Reads the list of hosted torrents: a hex info hash or the path of a .torrent file on each line,
 * in a file as options/text_file.h takes it. */
#pragma once

#include "tracker/registry.h"

#include <bittorrent/error.h>

typedef struct {
    listed_torrent *torrents;
    size_t count;
    size_t capacity;
} torrent_list;

/* Fails with BT_INVALID or BT_BAD_TORRENT at the first bad line, and then leaves `out` empty. */
bt_status torrent_list_read(const char *path, torrent_list *out, bt_error *error);
void torrent_list_free(torrent_list *list);
