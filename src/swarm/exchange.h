/* A worker's main loop, the same whoever dialled. */
#pragma once

#include "swarm/peer.h"

/* Trades with an admitted peer until either side ends it; `p->error` then says why. */
void exchange_run(peer *p);
