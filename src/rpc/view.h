/* One torrent as torrent-get sees it. What costs more than the snapshot is fetched on first use. */
#pragma once

#include "rpc/backend.h"

typedef struct {
    const backend *backend;
    bt_entry *entry;
    int64_t date; /* now */
    bool has_facts, has_files, has_peers;
    bt_metainfo *metainfo;
    bt_file_stats *files;
    size_t file_count;
    bt_peer_stats *peers;
    size_t peer_count;
} view;

/* False if the torrent is gone. */
bool view_open(view *v, const backend *b, bt_entry_id id);
void view_close(view *v);

/* Empty while a magnet has no metadata. */
const bt_metainfo_facts *view_facts(view *v);

/* `index` is below the count in view_facts(). */
bt_file_stats view_file(view *v, size_t index);

/* Fills `peers` with the connected ones, web seeds included, and returns how many. */
size_t view_load_peers(view *v);
