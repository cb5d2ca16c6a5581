#include "proto/metainfo.h"

#include "base/error.h"
#include "base/memory.h"
#include "base/text.h"
#include "hash/sha1.h"
#include "proto/endpoint.h"
#include "proto/metainfo_envelope.h"
#include "proto/metainfo_files.h"
#include "proto/metainfo_urls.h"

#include <inttypes.h>
#include <stdatomic.h>

enum {
    REMARK_BYTES_MAX = 65536,
    FAILURE_TEXT_SIZE = 256,
};

struct bt_metainfo {
    atomic_size_t references;
    bt_metainfo_facts facts; /* points into the members below */
    buffer bytes;
    span info;
    span piece_hashes;
    metainfo_files files;
    metainfo_urls trackers;
    metainfo_urls web_seeds;
    char *nodes[METAINFO_NODES_MAX];
    char *comment;
    char *created_by;
    char *source;
};

enum {
    ROOT_INFO,
    ROOT_ANNOUNCE,
    ROOT_ANNOUNCE_LIST,
    ROOT_URL_LIST,
    ROOT_NODES,
    ROOT_ENCODING,
    ROOT_COMMENT,
    ROOT_COMMENT_UTF8,
    ROOT_CREATED_BY,
    ROOT_CREATED_BY_UTF8,
    ROOT_CREATION_DATE,
    ROOT_FAILURE_REASON,
    ROOT_KEY_COUNT,
};

static const char *const ROOT_KEYS[ROOT_KEY_COUNT] = {
    [ROOT_INFO] = "info",
    [ROOT_ANNOUNCE] = "announce",
    [ROOT_ANNOUNCE_LIST] = "announce-list",
    [ROOT_URL_LIST] = "url-list",
    [ROOT_NODES] = "nodes",
    [ROOT_ENCODING] = "encoding",
    [ROOT_COMMENT] = "comment",
    [ROOT_COMMENT_UTF8] = "comment.utf-8",
    [ROOT_CREATED_BY] = "created by",
    [ROOT_CREATED_BY_UTF8] = "created by.utf-8",
    [ROOT_CREATION_DATE] = "creation date",
    [ROOT_FAILURE_REASON] = "failure reason",
};

enum {
    INFO_NAME,
    INFO_NAME_UTF8,
    INFO_FILES,
    INFO_LENGTH,
    INFO_ATTRIBUTES,
    INFO_PIECE_LENGTH,
    INFO_PIECES,
    INFO_PRIVATE,
    INFO_SOURCE,
    INFO_META_VERSION,
    INFO_KEY_COUNT,
};

static const char *const INFO_KEYS[INFO_KEY_COUNT] = {
    [INFO_NAME] = "name",       [INFO_NAME_UTF8] = "name.utf-8",
    [INFO_FILES] = "files",     [INFO_LENGTH] = "length",
    [INFO_ATTRIBUTES] = "attr", [INFO_PIECE_LENGTH] = "piece length",
    [INFO_PIECES] = "pieces",   [INFO_PRIVATE] = "private",
    [INFO_SOURCE] = "source",   [INFO_META_VERSION] = "meta version",
};

typedef struct {
    bencode root[ROOT_KEY_COUNT];
    bencode info[INFO_KEY_COUNT];
} torrent_keys;

static bt_status find_keys(bencode root, torrent_keys *keys, bt_error *error)
{
    bencode_get_many(root, ROOT_KEYS, ROOT_KEY_COUNT, keys->root);
    bencode_get_many(keys->root[ROOT_INFO], INFO_KEYS, INFO_KEY_COUNT, keys->info);
    if (keys->root[ROOT_INFO].type == BENCODE_DICTIONARY)
        return BT_OK;
    span failure = bencode_string(keys->root[ROOT_FAILURE_REASON]);
    char text[FAILURE_TEXT_SIZE];
    if (failure.size > 0)
        return error_set(error, BT_BAD_TORRENT, "it is a tracker's refusal, not a torrent: \"%s\"",
                         text_printable(text, sizeof text, failure));
    return error_set(error, BT_BAD_TORRENT, "it is not a torrent: it has no info dictionary");
}

static bt_status read_pieces(bt_metainfo *m, const bencode info[], bt_error *error)
{
    if (info[INFO_PIECES].type == BENCODE_ABSENT &&
        bencode_integer(info[INFO_META_VERSION], 1) == 2)
        return error_set(error, BT_BAD_TORRENT,
                         "it is a pure BitTorrent v2 torrent, which is not supported; "
                         "ask for a v1 or hybrid one");
    m->piece_hashes = bencode_string(info[INFO_PIECES]);
    if (info[INFO_PIECES].type != BENCODE_STRING || m->piece_hashes.size % SHA1_SIZE != 0)
        return error_set(error, BT_BAD_TORRENT, "its piece hashes are missing or malformed");
    if (m->piece_hashes.size / SHA1_SIZE > METAINFO_PIECES_MAX)
        return error_set(error, BT_BAD_TORRENT, "its pieces are past the limit of %d",
                         METAINFO_PIECES_MAX);
    int64_t piece_length = bencode_integer(info[INFO_PIECE_LENGTH], 0);
    if (piece_length <= 0)
        return error_set(error, BT_BAD_TORRENT, "its piece length is missing or not positive");
    if ((uint64_t)piece_length > METAINFO_PIECE_LENGTH_MAX)
        return error_set(error, BT_BAD_TORRENT, "its piece length is past the limit of %zu MiB",
                         METAINFO_PIECE_LENGTH_MAX / MIB);
    m->facts.piece_length = (uint32_t)piece_length;
    m->facts.piece_count = (uint32_t)(m->piece_hashes.size / SHA1_SIZE);
    return BT_OK;
}

static bt_status read_files(bt_metainfo *m, const bencode info[], charset *encoding,
                            bt_error *error)
{
    metainfo_file_keys keys = {
        .name = info[INFO_NAME],
        .name_utf8 = info[INFO_NAME_UTF8],
        .files = info[INFO_FILES],
        .length = info[INFO_LENGTH],
        .attributes = info[INFO_ATTRIBUTES],
    };
    bt_status status =
        metainfo_files_read(&keys, encoding, m->facts.info_hash_hex, &m->files, error);
    m->facts.name = m->files.name;
    m->facts.has_folder = m->files.has_folder;
    m->facts.files = m->files.items;
    m->facts.file_count = m->files.count;
    m->facts.total_size = m->files.total_size;
    return status;
}

static bt_status check_piece_count(const bt_metainfo_facts *facts, bt_error *error)
{
    if (facts->total_size == 0)
        return error_set(error, BT_BAD_TORRENT, "it holds no data: all its files are empty");
    uint64_t needed = (facts->total_size - 1) / facts->piece_length + 1;
    if (needed != facts->piece_count)
        return error_set(error, BT_BAD_TORRENT,
                         "it has %" PRIu32 " piece hashes, but its files need %" PRIu64,
                         facts->piece_count, needed);
    return BT_OK;
}

static char *copy_remark(bencode utf8, bencode plain, charset *encoding)
{
    span text = metainfo_choose_text(utf8, plain, encoding);
    return memory_copy(text.data, MIN(text.size, REMARK_BYTES_MAX));
}

static void read_remarks(bt_metainfo *m, const torrent_keys *keys, charset *encoding)
{
    const bencode *root = keys->root;
    m->comment = copy_remark(root[ROOT_COMMENT_UTF8], root[ROOT_COMMENT], encoding);
    m->created_by = copy_remark(root[ROOT_CREATED_BY_UTF8], root[ROOT_CREATED_BY], encoding);
    m->source = copy_remark((bencode){.type = BENCODE_ABSENT}, keys->info[INFO_SOURCE], encoding);
    m->facts.comment = m->comment;
    m->facts.created_by = m->created_by;
    m->facts.source = m->source;
    int64_t date = bencode_integer(root[ROOT_CREATION_DATE], 0);
    m->facts.creation_date = MAX(date, 0);
}

/* "HOST:PORT" from a list of a host and a port (BEP 5), or NULL. */
static char *read_node(bencode pair)
{
    bencode_cursor parts = bencode_items(pair);
    bencode first;
    bencode second;
    if (!bencode_next(&parts, &first) || !bencode_next(&parts, &second))
        return NULL;
    span name = bencode_string(first);
    if (name.size == 0 || name.size >= HOST_NAME_SIZE || memchr(name.data, '\0', name.size))
        return NULL;
    bool needs_brackets = name.data[0] != '[' && memchr(name.data, ':', name.size);
    char *node = memory_format(needs_brackets ? "[%.*s]:%" PRId64 : "%.*s:%" PRId64, (int)name.size,
                               (const char *)name.data, bencode_integer(second, 0));
    char host[HOST_NAME_SIZE];
    uint16_t port;
    if (endpoint_split(node, host, &port))
        return node;
    free(node);
    return NULL;
}

static void read_nodes(bt_metainfo *m, bencode list)
{
    bencode_cursor pairs = bencode_items(list);
    size_t count = 0;
    for (bencode pair; count < METAINFO_NODES_MAX && bencode_next(&pairs, &pair);) {
        m->nodes[count] = read_node(pair);
        count += m->nodes[count] != NULL;
    }
    m->facts.nodes = (const char *const *)m->nodes;
    m->facts.node_count = count;
}

static void read_sources(bt_metainfo *m, const torrent_keys *keys)
{
    const bencode *root = keys->root;
    m->trackers = metainfo_urls_read_trackers(root[ROOT_ANNOUNCE_LIST], root[ROOT_ANNOUNCE]);
    m->web_seeds = metainfo_urls_read_web_seeds(root[ROOT_URL_LIST]);
    m->facts.trackers = m->trackers.trackers;
    m->facts.tracker_count = m->trackers.count;
    m->facts.web_seeds = (const char *const *)m->web_seeds.urls;
    m->facts.web_seed_count = m->web_seeds.count;
    read_nodes(m, root[ROOT_NODES]);
    /* A sloppy flag errs on the side that cannot get someone banned. */
    bencode flag = keys->info[INFO_PRIVATE];
    m->facts.is_private = bencode_integer(flag, 0) != 0 || span_is(bencode_string(flag), "1");
}

static bt_status read_torrent(bt_metainfo *m, bencode root, bt_error *error)
{
    torrent_keys keys;
    bt_status status = find_keys(root, &keys, error);
    if (status == BT_OK)
        status = read_pieces(m, keys.info, error);
    if (status != BT_OK)
        return status;
    m->info = keys.root[ROOT_INFO].raw;
    sha1_digest(m->info, m->facts.info_hash);
    text_to_hex(m->facts.info_hash_hex, (span){m->facts.info_hash, BT_HASH_SIZE});
    read_sources(m, &keys);

    charset *encoding = charset_open(bencode_string(keys.root[ROOT_ENCODING]));
    read_remarks(m, &keys, encoding);
    status = read_files(m, keys.info, encoding, error);
    charset_close(encoding);
    return status == BT_OK ? check_piece_count(&m->facts, error) : status;
}

bt_status metainfo_parse_named(span file, const char *subject, bt_metainfo **out, bt_error *error)
{
    bt_metainfo *m = memory_new(1, sizeof *m);
    atomic_init(&m->references, 1);
    bencode root;
    bt_error cause;
    *out = NULL;
    if (metainfo_envelope_open(file, &m->bytes, &root, &cause) != BT_OK ||
        read_torrent(m, root, &cause) != BT_OK) {
        bt_metainfo_release(m);
        return error_set(error, cause.status, "cannot load %s: %s", subject, cause.message);
    }
    *out = m;
    return BT_OK;
}

bt_status bt_metainfo_parse(const void *bytes, size_t size, bt_metainfo **out, bt_error *error)
{
    return metainfo_parse_named((span){bytes, size}, "the torrent", out, error);
}

bt_metainfo *bt_metainfo_retain(bt_metainfo *metainfo)
{
    atomic_fetch_add(&metainfo->references, 1);
    return metainfo;
}

void bt_metainfo_release(bt_metainfo *metainfo)
{
    if (!metainfo || atomic_fetch_sub(&metainfo->references, 1) > 1)
        return;
    buffer_free(&metainfo->bytes);
    metainfo_files_free(&metainfo->files);
    metainfo_urls_free(&metainfo->trackers);
    metainfo_urls_free(&metainfo->web_seeds);
    for (size_t i = 0; i < metainfo->facts.node_count; i++)
        free(metainfo->nodes[i]);
    free(metainfo->comment);
    free(metainfo->created_by);
    free(metainfo->source);
    free(metainfo);
}

const bt_metainfo_facts *bt_metainfo_describe(const bt_metainfo *metainfo)
{
    return &metainfo->facts;
}

const uint8_t *metainfo_piece_hash(const bt_metainfo *metainfo, uint32_t piece)
{
    return metainfo->piece_hashes.data + (size_t)piece * SHA1_SIZE;
}

size_t metainfo_file_at(const bt_metainfo_facts *facts, uint64_t offset)
{
    size_t low = 0;
    size_t high = facts->file_count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (facts->files[middle].offset + facts->files[middle].length <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

span metainfo_info_bytes(const bt_metainfo *metainfo)
{
    return metainfo->info;
}

const void *bt_metainfo_bytes(const bt_metainfo *metainfo, size_t *size)
{
    *size = metainfo->bytes.size;
    return metainfo->bytes.data;
}

span metainfo_bytes(const bt_metainfo *metainfo)
{
    return buffer_span(&metainfo->bytes);
}
