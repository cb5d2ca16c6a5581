/* Which files of a torrent are wanted, and what follows from that for its pieces.
 * `priorities` always has one entry for each of facts->files. */
#pragma once

#include "base/bitfield.h"

#include <bittorrent/metainfo.h>
#include <bittorrent/torrent.h>

/* Sets each entry to NORMAL or SKIP, by the syntax that docs/files.md gives. NULL is all. Fails
 * with BT_INVALID, naming an item that matches nothing. */
bt_status selection_parse(const char *text, const bt_metainfo_facts *facts, bt_priority *priorities,
                          bt_error *error);

/* A bt_priority for each piece: the highest of its files'. Pad files and empty files want nothing,
 * but unless a real file is skipped, every piece is wanted. NULL is all NORMAL. The caller frees
 * the array. */
uint8_t *selection_piece_priorities(const bt_metainfo_facts *facts, const bt_priority *priorities);

/* Sets each file's `done_size` to its bytes within `have`. */
void selection_count_done(const bt_metainfo_facts *facts, const bitfield *have,
                          bt_file_stats *files);
