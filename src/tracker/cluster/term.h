/* This node's term as master. It ends by itself at its deadline, and a thread that never waits for
 * a broker tells the log and the replica so. */
#pragma once

#include "base/clock.h"
#include "tracker/cluster/replica.h"

typedef struct term term;

/* `r` must outlive it. Fails with BT_SYSTEM. */
bt_status term_start(replica *r, logger *l, term **out, bt_error *error);

/* Takes NULL. */
void term_stop(term *t);

/* For one thread. Returns once the log and the replica know. A deadline of 0 ends the term. */
void term_set(term *t, uint32_t node_id, msec deadline);

/* Compares the clock with the deadline, so it is right even just after a freeze. Any thread. */
bool term_is_running(const term *t);
