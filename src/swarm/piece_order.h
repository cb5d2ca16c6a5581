/* Which piece to begin next. Part of the picker, and guarded by its lock.
 *
 * Pieces that nobody has begun are filed by priority and by how many peers have them, so that a
 * choice takes a few probes however large the torrent is. */
#pragma once

#include "base/bitfield.h"

#include <bittorrent/torrent.h>

#define NO_PIECE UINT32_MAX

typedef struct piece_order piece_order;

/* At first no piece is on offer, and each is of normal priority. */
piece_order *piece_order_new(uint32_t piece_count, uint32_t piece_length, bt_strategy strategy,
                             uint64_t seed);
void piece_order_free(piece_order *o);

/* Puts a piece on offer, or withdraws it. */
void piece_order_offer(piece_order *o, uint32_t piece, bool offered);
bool piece_order_is_offered(const piece_order *o, uint32_t piece);

/* LOW, NORMAL or HIGH. A piece is skipped by withdrawing it. */
void piece_order_prioritize(piece_order *o, uint32_t piece, bt_priority priority);

/* Counts the peers that have a piece. Seeds are left out, since they change no order. */
void piece_order_count(piece_order *o, uint32_t piece, int change);
uint32_t piece_order_holders(const piece_order *o, uint32_t piece);

/* The best piece on offer among `has`, or NO_PIECE. `last` is the same peer's last choice. */
uint32_t piece_order_choose(piece_order *o, const bitfield *has, uint32_t last);
