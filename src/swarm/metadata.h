/* The part of a worker that fetches and serves a torrent's metadata (BEP 9).
 *
 * A worker fetches the whole of it from its own peer, so a wrong hash names the liar. Another one
 * joins in whenever those before it take long. */
#pragma once

#include "swarm/peer.h"

/* Asks for what is missing, and answers what was asked. */
void metadata_step(peer *p);
bt_status metadata_on_message(peer *p, span payload);
void metadata_end(peer *p);
