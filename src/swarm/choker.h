/* Decides whom we upload to. Pure: it changes only the records that it is given.
 *
 * While we download, the slots go to the peers that give us most, but for one that goes round the
 * others (the optimistic unchoke). While we seed, every slot goes round. */
#pragma once

#include "base/clock.h"

#include <stdbool.h>
#include <stddef.h>

#define CHOKER_ROUND_MS (10 * SECOND_MS)
#define CHOKER_TURN_MS (20 * SECOND_MS)
/* An unchoked peer that takes nothing for this long gives way to one that waits. */
#define CHOKER_IDLE_MS (2 * SECOND_MS)

typedef struct {
    /* The caller keeps these up to date. */
    bool interested;
    uint64_t rate; /* from it to us; 0 while we seed */
    msec served_at;
    /* The choker's. `changed_at` starts as the time of connecting. */
    bool unchoked;
    msec changed_at;
    msec unchoked_ms; /* over the turns that have ended */
    unsigned turns_wasted;
} choke_record;

/* Gives free and unused slots to waiting peers. Takes none from a peer that uses it. */
void choker_fill(choke_record **records, size_t count, size_t slots, msec now);

/* Deals all the slots again. Call it once a round. */
void choker_deal(choke_record **records, size_t count, size_t slots, msec now);
