/* The start of a connection: dialling, and the handshake. On failure `p->error` says why. */
#pragma once

#include "swarm/peer.h"

/* Connects to the member's address, and sends our handshake. */
bt_status greeting_dial(peer *p);

/* Waits until a caller has named its torrent, in `p->handshake.info_hash`. */
bt_status greeting_await_caller(peer *p);

/* Answers a caller, waits for the rest of the peer's handshake, and asks the swarm to admit it. */
bt_status greeting_finish(peer *p);
