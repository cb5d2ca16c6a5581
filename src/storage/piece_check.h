/* Finds which pieces the stamped files hold, without reading long holes or what is not there. */
#pragma once

#include "storage/sweep.h"

/* Remembers what a piece of zeros hashes to. Begin with only `metainfo` set. */
typedef struct {
    const bt_metainfo *metainfo;
    /* For a whole piece, and for a shorter last one. */
    bool known[2];
    uint8_t digests[2][SHA1_SIZE];
} zero_pieces;

/* Whether the torrent says that the piece is all zeros. */
bool zero_pieces_include(zero_pieces *zeros, uint32_t piece);

/* Sets in `good` those of `wanted` that match their hashes. */
bt_status piece_check(file_set *files, zero_pieces *zeros, const bitfield *wanted, bitfield *good,
                      sweep_watcher watcher, bt_error *error);
