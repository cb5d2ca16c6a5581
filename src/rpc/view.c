#include "rpc/view.h"

#include <stdlib.h>
#include <time.h>

static const bt_metainfo_facts NO_FACTS = {
    .name = "", .comment = "", .created_by = "", .source = ""};

bool view_open(view *v, const backend *b, bt_entry_id id)
{
    *v = (view){.backend = b, .entry = bt_collection_entry(b->collection, id), .date = time(NULL)};
    return v->entry != NULL;
}

void view_close(view *v)
{
    bt_metainfo_release(v->metainfo);
    free(v->peers);
    free(v->files);
    free(v->entry);
}

const bt_metainfo_facts *view_facts(view *v)
{
    if (!v->has_facts)
        v->metainfo = bt_torrent_metainfo(v->backend->session, v->entry->torrent);
    v->has_facts = true;
    return v->metainfo ? bt_metainfo_describe(v->metainfo) : &NO_FACTS;
}

bt_file_stats view_file(view *v, size_t index)
{
    if (!v->has_files)
        v->files = bt_torrent_files(v->backend->session, v->entry->torrent, &v->file_count);
    v->has_files = true;
    return index < v->file_count ? v->files[index] : (bt_file_stats){BT_PRIORITY_NORMAL, 0};
}

size_t view_load_peers(view *v)
{
    if (v->has_peers)
        return v->peer_count;
    v->has_peers = true;
    size_t count = 0;
    v->peers = bt_torrent_peers(v->backend->session, v->entry->torrent, &count);
    for (size_t i = 0; i < count; i++) {
        if (v->peers[i].connected)
            v->peers[v->peer_count++] = v->peers[i];
    }
    return v->peer_count;
}
