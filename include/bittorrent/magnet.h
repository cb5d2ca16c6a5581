/* Magnet links, and the other ways in which people name a torrent. */
#pragma once

#include <bittorrent/metainfo.h>

#include <stdatomic.h>

/* Strings are a stranger's bytes: pass them through bt_text_printable() before showing them. */
typedef struct {
    uint8_t info_hash[BT_HASH_SIZE];
    char info_hash_hex[BT_HASH_HEX_SIZE];
    const char *name;           /* dn, or the hash in hex */
    const bt_tracker *trackers; /* tr, one tier each */
    size_t tracker_count;
    const char *const *web_seeds; /* ws */
    size_t web_seed_count;
    const char *const *peers; /* x.pe, each a valid "HOST:PORT" */
    size_t peer_count;
    const char *select; /* so, in the form of bt_torrent_options.select; or NULL */
} bt_magnet;

/* Reads a magnet link or a bare info hash, in hex or base32. Fails with BT_BAD_TORRENT. */
bt_status bt_magnet_parse(const char *text, bt_magnet **out, bt_error *error);
bt_magnet *bt_magnet_copy(const bt_magnet *magnet);
/* Accepts NULL. */
void bt_magnet_free(bt_magnet *magnet);

/* Exactly one is set. The caller releases or frees it. */
typedef struct {
    bt_metainfo *metainfo;
    bt_magnet *magnet;
} bt_source;

/* Loads a .torrent file, "-" for standard input, an HTTP(S) URL that gives a torrent or redirects
 * to a magnet, a magnet link, or a bare info hash. It blocks for input and for a URL, whose fetch
 * obeys `bind` (see bt_session_options) and ends with BT_CANCELLED soon after `*cancelled` is set.
 * Both may be NULL. */
bt_status bt_source_load(const char *text, const char *bind, const atomic_bool *cancelled,
                         bt_source *out, bt_error *error);
