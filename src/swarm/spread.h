/* Spends a seeder's upload on pieces that no leecher has, since leechers can give each other the
 * rest. The seeder still shows every piece and answers every request; only the order changes.
 *
 * A request is for a first copy, or for a spare one: a peer has the piece, or has lately asked us
 * for it. Spare copies are held back while first copies keep the uplink busy. Meanwhile the leecher
 * hears that a neighbour has the piece, fetches it there and cancels its request.
 *
 * Nobody starves, and the uplink does not idle:
 * - A hold ends once no first copy has gone out for SPREAD_LULL_MS.
 * - It ends SPREAD_PATIENCE_MS after the request, or after the last request for the first copy if
 *   that is later, and within SPREAD_HOLD_MAX_MS. A peer that waits a hold out is left alone for
 *   twice as long as it waited. That factor doubles until it cancels a spare request.
 * - Unless our own limit is what first copies wait for, the uplink may have room. Then only a peer
 *   that is seen to get pieces elsewhere is held.
 *
 * Any thread may use a `spread`, whose lock is a leaf. A `spread_peer` belongs to one thread.
 * Nothing here reads the clock. */
#pragma once

#include "base/thread.h"
#include "swarm/request_queue.h"

#include <stdatomic.h>

#define SPREAD_LULL_MS ((msec)50)
#define SPREAD_PATIENCE_MS ((msec)1500)
#define SPREAD_HOLD_MAX_MS (6 * SECOND_MS) /* below the time at which our own requests expire */
/* How long a piece counts as on its way to the peer that last asked for its first copy. */
#define SPREAD_PROMISE_MS (3 * SECOND_MS)
/* How long a piece from elsewhere shows that a peer has other sources. */
#define SPREAD_FED_MS SECOND_MS

typedef struct spread_promise spread_promise;

typedef struct {
    _Atomic msec flowing_until, limited_until;
    mutex lock;
    spread_promise *promises; /* 16 KiB, from the first request on */
} spread;

/* All zeros is a new peer. */
typedef struct {
    bool is_known;
    int64_t surplus_bytes; /* the most that it has had beyond what we sent it */
    msec fed_until;
    msec rest_until;
    unsigned setbacks;
} spread_peer;

void spread_init(spread *s);
void spread_destroy(spread *s);

/* Whether a request for a piece that no peer has is for its first copy. If so, the piece is
 * promised to `asker`, which is not 0. Of thousands of promises some are forgotten early. */
bool spread_promise_piece(spread *s, uint32_t piece, uint32_t asker, msec now);

/* Call it when `asker` leaves or is choked. */
void spread_withdraw_promises(spread *s, uint32_t asker);

/* A first copy goes out at `ready_at`. If that is after `now`, it waits for our limit. */
void spread_note_first_copy(spread *s, msec ready_at, msec now);

/* Call it while the peer has requests waiting. What it has at the first call shows nothing. */
void spread_note_progress(spread_peer *peer, uint64_t bytes_had, uint64_t bytes_from_us, msec now);

/* The peer cancelled a request for a spare copy. */
void spread_note_cancel(spread_peer *peer);

/* Until when to hold the peer's oldest request for a spare copy. Serve it if that is not after
 * `now`; else ask again then. */
msec spread_hold_until(spread *s, spread_peer *peer, const request *oldest, msec now);
