/* Decides which block each peer asks for next.
 *
 * A block is missing, claimed by exactly one peer, or received. A claim ends by delivery or by
 * revocation: choke, reject, disconnect, timeout or takeover. Only a revoked block, or one of a
 * piece that failed its hash, is handed out again.
 *
 * The order is: pieces with a block that timed out, other begun pieces, then the strategy's choice
 * among those of the highest priority. A peer with nothing left to claim takes over claims that it
 * would deliver much sooner.
 *
 * Every function takes the picker's own lock. None does I/O or reads the clock. */
#pragma once

#include "base/bitfield.h"
#include "base/clock.h"
#include "proto/wire.h"

#include <bittorrent/torrent.h>

#include <stdatomic.h>

typedef struct picker picker;
typedef struct picker_peer picker_peer;

picker *picker_new(uint64_t total_size, uint32_t piece_length, const bitfield *have,
                   bt_strategy strategy, uint64_t seed);
/* Every peer must have left. */
void picker_free(picker *p);

/* Takes a bt_priority for each piece, at any time; at first all are NORMAL. A skipped piece is not
 * wanted, unless it is begun already: then it counts as LOW. */
void picker_prioritize(picker *p, const uint8_t *piece_priorities);

/* Peers */

/* `sender` names the peer in picker_senders(). `*attention` is set whenever the peer has news to
 * read or something new to claim. `have` gets our pieces; later ones come as news. */
picker_peer *picker_join(picker *p, uint32_t sender, atomic_bool *attention, bitfield *have);
void picker_leave(picker *p, picker_peer *peer);

/* Whether any peer's attention was set since the last call. The caller wakes those peers. */
bool picker_take_attention(picker *p);

/* Returns false if the peer was known to have it. */
bool picker_peer_has(picker *p, picker_peer *peer, uint32_t piece);
void picker_peer_has_these(picker *p, picker_peer *peer, const bitfield *pieces);

enum {
    PICKER_NEWS_MAX = 256
};

typedef struct {
    block revoked[PICKER_NEWS_MAX]; /* claims that it lost: cancel them on the wire */
    size_t revoked_count;
    uint32_t gained[PICKER_NEWS_MAX]; /* pieces that we verified: announce them */
    size_t gained_count;
    bool more;        /* call again */
    bool interesting; /* it has a piece that we want */
    uint32_t its_pieces;
} picker_news;

/* Pieces are told only if `with_gained`; else they wait. */
void picker_read_news(picker *p, picker_peer *peer, bool with_gained, picker_news *news);

/* Blocks */

typedef struct {
    size_t max;
    const uint32_t *only; /* if not NULL, claim from these pieces alone */
    size_t only_count;
    msec retry_at; /* out: when a takeover may be possible, or NEVER */
} picker_wish;

/* Claims up to `wish->max` blocks that `peer` has, and returns how many. Each stays that peer's
 * until it is delivered or revoked. Gives none while a revocation is unread.
 *
 * After a short answer, claim again on attention, at `retry_at`, and after the peer's own haves,
 * releases and deliveries. */
size_t picker_claim(picker *p, picker_peer *peer, picker_wish *wish, msec now, block *out);

/* Gives back those of `blocks` that the peer still holds. */
void picker_release(picker *p, picker_peer *peer, const block *blocks, size_t count, bool timed_out,
                    msec now);

/* The peer sent these blocks, which it holds or once held. Sets `wanted[i]` if the caller is to
 * store that block and then pass it to picker_stored(). No block is wanted twice. */
void picker_deliver(picker *p, picker_peer *peer, const block *blocks, size_t count, msec now,
                    bool *wanted);

/* Puts the pieces that these blocks made whole in `whole`, and returns how many. Each awaits
 * picker_settle(). */
size_t picker_stored(picker *p, const block *blocks, size_t count, uint32_t *whole);

/* Pieces */

/* Who sent each block of a whole piece. The caller frees the array. */
uint32_t *picker_senders(picker *p, uint32_t piece, size_t *count);

/* A good piece is ours. A bad one is fetched again, from a single peer where that is possible. */
void picker_settle(picker *p, const uint32_t *pieces, const bool *good, size_t count);

/* How many peers have the piece. */
uint32_t picker_holders(picker *p, uint32_t piece);

typedef struct {
    uint32_t pieces_done;
    uint64_t bytes_done;
    uint32_t pieces_wanted; /* and not yet verified */
    uint32_t pieces_whole;  /* of those: waiting for their hash */
    uint64_t bytes_wanted;  /* of all pieces that are not skipped */
    uint64_t bytes_wanted_done;
} picker_progress;

picker_progress picker_read_progress(picker *p);

/* How many wanted pieces no peer has. Looks at every piece. */
uint32_t picker_count_unavailable(picker *p);

/* The caller frees it. */
bitfield picker_copy_have(picker *p);
