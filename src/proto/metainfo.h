/* The engine's view of a parsed torrent. The public half is <bittorrent/metainfo.h>. */
#pragma once

#include "base/bytes.h"

#include <bittorrent/metainfo.h>

/* docs/limits.md gives the reasons. */
#define METAINFO_BYTES_MAX (128 * MIB)
#define METAINFO_FILES_MAX 1000000
#define METAINFO_PIECES_MAX (1 << 22)
#define METAINFO_PIECE_LENGTH_MAX (512 * MIB)
#define METAINFO_FOLDERS_MAX 1000000
#define METAINFO_PATHS_BYTES_MAX (320 * MIB) /* of all files together */

/* A longer name or path is shortened. Neither counts a terminator. */
#define METAINFO_NAME_BYTES_MAX 255
#define METAINFO_PATH_BYTES_MAX 4095

/* Further and longer URLs are left out. */
#define METAINFO_URLS_MAX 500 /* of trackers, and again of web seeds */
#define METAINFO_URL_BYTES_MAX 2048
#define METAINFO_NODES_MAX 64 /* of the DHT */

/* The folder in the output folder that holds our own state. No torrent is given this name. */
#define METAINFO_RESERVED_NAME ".bittorrent"

/* bt_metainfo_parse(), with a message that begins "cannot load SUBJECT: ". */
bt_status metainfo_parse_named(span file, const char *subject, bt_metainfo **out, bt_error *error);

/* The 20 bytes that the piece must hash to. */
const uint8_t *metainfo_piece_hash(const bt_metainfo *metainfo, uint32_t piece);

/* The info dictionary, byte for byte. */
span metainfo_info_bytes(const bt_metainfo *metainfo);

/* The whole .torrent file, uncompressed. */
span metainfo_bytes(const bt_metainfo *metainfo);

/* The index of the file that holds this byte, so never of an empty one; or the count of files. */
size_t metainfo_file_at(const bt_metainfo_facts *facts, uint64_t offset);

static inline uint64_t metainfo_piece_offset(const bt_metainfo_facts *facts, uint32_t piece)
{
    return (uint64_t)piece * facts->piece_length;
}

static inline uint32_t metainfo_piece_size(const bt_metainfo_facts *facts, uint32_t piece)
{
    uint64_t rest = facts->total_size - metainfo_piece_offset(facts, piece);
    return (uint32_t)MIN(rest, facts->piece_length);
}
