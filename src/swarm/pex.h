/* The part of a worker that trades addresses (BEP 11). Silent for a private torrent. */
#pragma once

#include "swarm/peer.h"

bool pex_is_allowed(const peer *p);

/* Tells the peer who came and went, at most once a minute. */
void pex_step(peer *p);
bt_status pex_on_message(peer *p, span payload);
void pex_end(peer *p);
