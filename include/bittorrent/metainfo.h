/* A parsed .torrent file. It never changes, so any thread may read it.
 *
 * Strings belong to the metainfo. They are a stranger's bytes, not always UTF-8: pass them
 * through bt_text_printable() before showing them. */
#pragma once

#include <bittorrent/error.h>

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    BT_HASH_SIZE = 20,
    BT_HASH_HEX_SIZE = 41
};

typedef struct bt_metainfo bt_metainfo;

typedef struct {
    /* Where the file goes, relative to the output folder: safe, distinct and the same on every
     * run. Begins with the torrent's own folder if it has one. */
    const char *path;
    /* The path as the torrent spells it, if it had to be changed; else NULL, as for any pad. */
    const char *original_path;
    uint64_t offset; /* within the torrent's data */
    uint64_t length;
    bool pad;     /* BEP 47: zeros that are never stored */
    bool symlink; /* BEP 47: has no data, and is never created */
    bool executable;
} bt_file;

typedef struct {
    const char *url;
    uint32_t tier;
} bt_tracker;

typedef struct {
    const char *name; /* the top file or folder, as it is named on disk */
    uint8_t info_hash[BT_HASH_SIZE];
    char info_hash_hex[BT_HASH_HEX_SIZE];
    uint64_t total_size; /* pad files included */
    uint32_t piece_length;
    uint32_t piece_count;
    bool is_private;
    bool has_folder; /* a multi-file torrent, even of one file */
    const bt_file *files;
    size_t file_count;
    const bt_tracker *trackers; /* in order of tier */
    size_t tracker_count;
    const char *const *web_seeds;
    size_t web_seed_count;
    const char *comment; /* these three are "" if absent */
    const char *created_by;
    const char *source;
    int64_t creation_date;    /* Unix time, or 0 */
    const char *const *nodes; /* of the DHT, as "HOST:PORT" */
    size_t node_count;
} bt_metainfo_facts;

/* Both give the caller one reference. Gzip-compressed input is accepted. */
bt_status bt_metainfo_load(const char *path, bt_metainfo **out, bt_error *error);
bt_status bt_metainfo_parse(const void *bytes, size_t size, bt_metainfo **out, bt_error *error);

bt_metainfo *bt_metainfo_retain(bt_metainfo *metainfo);
/* Accepts NULL. */
void bt_metainfo_release(bt_metainfo *metainfo);

const bt_metainfo_facts *bt_metainfo_describe(const bt_metainfo *metainfo);

/* The whole .torrent file, uncompressed. It belongs to the metainfo. */
const void *bt_metainfo_bytes(const bt_metainfo *metainfo, size_t *size);

/* The torrent's magnet link. The caller frees it with free(). */
char *bt_metainfo_magnet(const bt_metainfo *metainfo);
