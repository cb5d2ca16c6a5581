/* A magnet as a value: its copies, its link, and the torrent that it becomes. */
#include "proto/magnet.h"

#include "base/error.h"
#include "base/memory.h"
#include "proto/bencode.h"
#include "proto/metainfo.h"

static const char *const *copy_texts(const char *const *texts, size_t count)
{
    const char **copies = memory_new(count, sizeof *copies);
    for (size_t i = 0; i < count; i++)
        copies[i] = memory_copy_text(texts[i]);
    return copies;
}

static void free_texts(const char *const *texts, size_t count)
{
    for (size_t i = 0; i < count; i++)
        free((void *)texts[i]);
    free((void *)texts);
}

bt_magnet *bt_magnet_copy(const bt_magnet *magnet)
{
    bt_tracker *trackers = memory_new(magnet->tracker_count, sizeof *trackers);
    for (size_t i = 0; i < magnet->tracker_count; i++)
        trackers[i] =
            (bt_tracker){memory_copy_text(magnet->trackers[i].url), magnet->trackers[i].tier};
    bt_magnet *copy = memory_copy(magnet, sizeof *magnet);
    copy->name = memory_copy_text(magnet->name);
    copy->trackers = trackers;
    copy->web_seeds = copy_texts(magnet->web_seeds, magnet->web_seed_count);
    copy->peers = copy_texts(magnet->peers, magnet->peer_count);
    copy->select = memory_copy_text(magnet->select);
    return copy;
}

void bt_magnet_free(bt_magnet *magnet)
{
    if (!magnet)
        return;
    for (size_t i = 0; i < magnet->tracker_count; i++)
        free((void *)magnet->trackers[i].url);
    free((void *)magnet->trackers);
    free_texts(magnet->web_seeds, magnet->web_seed_count);
    free_texts(magnet->peers, magnet->peer_count);
    free((void *)magnet->name);
    free((void *)magnet->select);
    free(magnet);
}

static void put_trackers(buffer *file, const bt_magnet *magnet)
{
    if (magnet->tracker_count == 0)
        return;
    bencode_put_text_field(file, "announce", magnet->trackers[0].url);
    bencode_put_text(file, "announce-list");
    bencode_open_list(file);
    for (size_t i = 0; i < magnet->tracker_count; i++) {
        bencode_open_list(file);
        bencode_put_text(file, magnet->trackers[i].url);
        bencode_close(file);
    }
    bencode_close(file);
}

static void put_web_seeds(buffer *file, const bt_magnet *magnet)
{
    if (magnet->web_seed_count == 0)
        return;
    bencode_put_text(file, "url-list");
    bencode_open_list(file);
    for (size_t i = 0; i < magnet->web_seed_count; i++)
        bencode_put_text(file, magnet->web_seeds[i]);
    bencode_close(file);
}

bt_status magnet_make_metainfo(const bt_magnet *magnet, span info, bt_metainfo **out,
                               bt_error *error)
{
    *out = NULL;
    /* Bytes after the dictionary would become keys of the torrent itself. */
    bencode value;
    if (bencode_parse(info, &value, NULL) != BT_OK || value.type != BENCODE_DICTIONARY ||
        value.raw.size != info.size)
        return error_set(error, BT_BAD_TORRENT,
                         "cannot load the magnet's metadata: it is not one bencoded dictionary");
    buffer file = buffer_make(METAINFO_BYTES_MAX);
    bencode_open_dictionary(&file);
    put_trackers(&file, magnet);
    bencode_put_text(&file, "info");
    buffer_append(&file, info.data, info.size);
    put_web_seeds(&file, magnet);
    bencode_close(&file);
    bt_status status =
        metainfo_parse_named(buffer_span(&file), "the magnet's metadata", out, error);
    buffer_free(&file);
    if (status != BT_OK ||
        memcmp(bt_metainfo_describe(*out)->info_hash, magnet->info_hash, BT_HASH_SIZE) == 0)
        return status;
    bt_metainfo_release(*out);
    *out = NULL;
    return error_set(error, BT_BAD_TORRENT,
                     "cannot load the magnet's metadata: it belongs to another torrent");
}

static void add_parameter(buffer *link, const char *key, const char *value)
{
    buffer_format(link, "&%s=", key);
    buffer_append_url_encoded(link, span_of_text(value));
}

char *magnet_to_link(const bt_magnet *magnet)
{
    /* Escaping at most trebles what was parsed. */
    buffer link = buffer_make(4 * MAGNET_BYTES_MAX);
    buffer_format(&link, "magnet:?xt=urn:btih:%s", magnet->info_hash_hex);
    add_parameter(&link, "dn", magnet->name);
    for (size_t i = 0; i < magnet->tracker_count; i++)
        add_parameter(&link, "tr", magnet->trackers[i].url);
    for (size_t i = 0; i < magnet->web_seed_count; i++)
        add_parameter(&link, "ws", magnet->web_seeds[i]);
    for (size_t i = 0; i < magnet->peer_count; i++)
        add_parameter(&link, "x.pe", magnet->peers[i]);
    if (magnet->select)
        add_parameter(&link, "so", magnet->select);
    char *text = memory_copy_text(buffer_text(&link));
    buffer_free(&link);
    return text;
}

char *bt_metainfo_magnet(const bt_metainfo *metainfo)
{
    const bt_metainfo_facts *facts = bt_metainfo_describe(metainfo);
    bt_magnet magnet = {
        .name = facts->name,
        .trackers = facts->trackers,
        .tracker_count = facts->tracker_count,
        .web_seeds = facts->web_seeds,
        .web_seed_count = facts->web_seed_count,
    };
    memcpy(magnet.info_hash_hex, facts->info_hash_hex, sizeof magnet.info_hash_hex);
    return magnet_to_link(&magnet);
}
