/* The half of a worker that fetches blocks. */
#pragma once

#include "swarm/peer.h"

void download_begin(peer *p);
void download_end(peer *p);

/* Gives up requests that have waited too long, and tops up the pipeline. */
void download_step(peer *p);

/* The picker took this claim away. */
void download_cancel(peer *p, block b);

/* Stores the blocks that have arrived. Call it before the channel's input moves. */
bt_status download_store_arrivals(peer *p);

bt_status download_on_choke(peer *p, const wire_message *message);
bt_status download_on_unchoke(peer *p, const wire_message *message);
bt_status download_on_piece(peer *p, const wire_message *message);
bt_status download_on_reject(peer *p, const wire_message *message);
bt_status download_on_allowed_fast(peer *p, const wire_message *message);
