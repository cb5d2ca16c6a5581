/* The picker's inside, shared by its files: the tables, and the moves of a single block.
 * The picker's lock guards all of it, and is held around every function here. */
#pragma once

#include "base/list.h"
#include "base/thread.h"
#include "swarm/picker.h"
#include "swarm/piece_order.h"

typedef enum {
    BLOCK_MISSING,
    BLOCK_CLAIMED,
    BLOCK_WRITING, /* received, and on its way to the stash or the file */
    BLOCK_STORED,
} block_state;

typedef struct begun_piece begun_piece;

typedef struct {
    list in_claims; /* of its owner, while claimed */
    begun_piece *piece;
    picker_peer *owner;
    msec claimed_at;
    uint32_t sender;
    uint8_t state;
    uint8_t takeovers;
} slot;

struct begun_piece {
    list in_unfilled; /* while it has a missing block */
    uint32_t index;
    uint32_t size;
    uint32_t slot_count, missing, stored;
    uint32_t first_missing; /* no block before it is missing */
    bool urgent;            /* a block timed out, or the piece failed */
    bool failed;
    picker_peer *sole_source; /* of a failed piece, so that a second failure names the culprit */
    slot slots[];
};

/* How fast a peer delivers while it has something to deliver. */
typedef struct {
    double busy_ms, blocks; /* both fade */
    msec counted_to;
    msec delay_ms; /* its quickest answer */
} peer_pace;

struct picker_peer {
    list in_peers;
    list in_owners; /* while it has a claim */
    uint32_t sender;
    atomic_bool *attention;
    bitfield has;
    bool is_seed;    /* counted in `seeds`, not by piece */
    uint32_t useful; /* its pieces that we want */
    uint32_t last_choice;
    bool hungry; /* its last claim came up short */
    list claims; /* oldest first */
    size_t claim_count;
    block *revoked;
    size_t revoked_count, revoked_capacity;
    size_t gained_told;
    peer_pace pace;
};

struct picker {
    mutex lock;
    uint64_t total_size;
    uint32_t piece_length;
    bitfield have;
    bitfield wanted; /* and not yet verified */
    uint64_t bytes_done;
    uint64_t bytes_wanted, bytes_wanted_done;
    uint32_t pieces_whole;
    piece_order *order;
    begun_piece **begun; /* by index */
    list unfilled;       /* urgent ones first */
    list peers;
    list owners; /* the peers with claims, the next to be looked at for a takeover first */
    size_t owner_count;
    uint32_t seeds;
    uint32_t *gained; /* verified pieces, in order */
    size_t gained_count, gained_capacity;
    atomic_bool attention;
};

uint32_t picker_piece_size(const picker *p, uint32_t piece);
void picker_alert(picker *p, picker_peer *peer);

begun_piece *begun_piece_open(picker *p, uint32_t index);
void begun_piece_close(picker *p, begun_piece *piece);

/* Makes every block of a whole piece missing. */
void begun_piece_restart(picker *p, begun_piece *piece);

/* NULL unless `b` is exactly a block of a begun piece. */
slot *slot_find(const picker *p, block b);
block slot_block(const slot *s);

/* Moves a missing or claimed block on. If another peer holds it, that peer is told. */
void slot_claim(picker *p, slot *s, picker_peer *peer, msec now);
void slot_receive(picker *p, slot *s, picker_peer *peer);

/* Makes a claimed block missing. May close its piece. */
void slot_release(picker *p, slot *s, bool timed_out);

/* The end game, in picker_takeover.c. */

/* Brings a peer's pace up to `now`. Call it before its claims change. */
void pace_advance(picker_peer *peer, msec now);
void pace_count_delivery(picker_peer *peer, const slot *s, msec now);

/* Moves up to `max` slow claims to `taker`, and lowers `*retry_at` to when more may qualify. */
size_t picker_take_over(picker *p, picker_peer *taker, size_t max, msec now, block *out,
                        msec *retry_at);
