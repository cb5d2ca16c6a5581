/* Cuts a stream of a torrent's bytes into its blocks. Only a block that comes in parts is copied.
 */
#pragma once

#include "proto/wire.h"

#include <bittorrent/metainfo.h>

typedef struct {
    const bt_metainfo_facts *facts;
    uint64_t begin;  /* of the block in hand, within the torrent */
    uint32_t filled; /* how much of it has come */
    uint8_t part[WIRE_BLOCK_SIZE];
} block_cutter;

/* The offset of the next byte that it takes. */
static inline uint64_t block_cutter_position(const block_cutter *c)
{
    return c->begin + c->filled;
}

/* Goes on at `begin`, the start of a block. The block in hand is kept if it is that one. */
void block_cutter_seek(block_cutter *c, uint64_t begin);

/* Takes bytes from the front of `*bytes`, and returns how many blocks they finished, up to `max`.
 * Their data lasts until the next call. Call it until `*bytes` is empty; they must not pass the
 * torrent's end. */
size_t block_cutter_cut(block_cutter *c, span *bytes, size_t max, block *blocks,
                        const uint8_t **data);
