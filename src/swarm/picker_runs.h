/* The picker for a source that is asked for long stretches of bytes, not for single blocks.
 * Claims are ordinary ones: <swarm/picker.h> says how they end. */
#pragma once

#include "swarm/picker.h"

/* Whole blocks that follow each other, as offsets within the torrent. Empty if begin == end. */
typedef struct {
    uint64_t begin, end;
} picker_run;

/* The first run among the peer's claims. */
picker_run picker_held_run(picker *p, picker_peer *peer);

/* Returns the first run that the peer holds. If it holds none, it first claims the missing blocks
 * of consecutive pieces that nobody is fetching: one piece, and more up to `bytes_max`. Where no
 * such piece is left, it gets what picker_claim() gives, which may make several runs.
 *
 * After an empty run, claim again on attention or at `*retry_at`. */
picker_run picker_claim_run(picker *p, picker_peer *peer, uint64_t bytes_max, msec now,
                            msec *retry_at);

/* Gives back every claim. */
void picker_release_runs(picker *p, picker_peer *peer, msec now);

/* Where the first block from `from` on begins that is wanted, has not come, and is among the
 * peer's pieces, whoever has claimed it. The torrent's size if there is none. `from` is the start
 * of a block, or that size. */
uint64_t picker_next_needed(picker *p, const picker_peer *peer, uint64_t from);
