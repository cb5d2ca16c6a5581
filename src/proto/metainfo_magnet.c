#include "base/buffer.h"
#include "base/memory.h"

#include <bittorrent/metainfo.h>

static void add_parameter(buffer *link, const char *key, const char *value)
{
    buffer_format(link, "&%s=", key);
    buffer_append_url_encoded(link, span_of_text(value));
}

char *bt_metainfo_magnet(const bt_metainfo *metainfo)
{
    const bt_metainfo_facts *facts = bt_metainfo_describe(metainfo);
    /* The limits on names and URLs keep a link below this. */
    buffer link = buffer_make(8 * MIB);
    buffer_format(&link, "magnet:?xt=urn:btih:%s", facts->info_hash_hex);
    add_parameter(&link, "dn", facts->name);
    for (size_t i = 0; i < facts->tracker_count; i++)
        add_parameter(&link, "tr", facts->trackers[i].url);
    for (size_t i = 0; i < facts->web_seed_count; i++)
        add_parameter(&link, "ws", facts->web_seeds[i]);
    char *text = memory_copy_text(buffer_text(&link));
    buffer_free(&link);
    return text;
}
