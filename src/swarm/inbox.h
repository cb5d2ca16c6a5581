/* Reads a peer's messages, and hands each to the part of the worker that it is for. */
#pragma once

#include "swarm/peer.h"

/* Acts on every whole message in the channel's input. */
bt_status inbox_read(peer *p);

/* Acts on the messages that came before the content. */
bt_status inbox_catch_up(peer *p);
