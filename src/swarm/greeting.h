/* The start of a connection: dialling, encryption, and the handshake. On failure `p->error` says
 * why. */
#pragma once

#include "swarm/peer.h"

/* Connects to the member's address, and waits until a BitTorrent handshake begins to come back.
 * A peer that breaks off before then is dialled again at once, if the encryption policy has
 * another way. Leaves in the member the way to try first next time. */
bt_status greeting_dial(peer *p);

/* Waits until a caller has named its torrent, in `p->handshake.info_hash`. `find` is asked only
 * about a caller that encrypts. */
bt_status greeting_await_caller(peer *p, bt_encryption policy, mse_finder *find, void *context);

/* Answers a caller, waits for the rest of the peer's handshake, and asks the swarm to admit it. */
bt_status greeting_finish(peer *p);
