/* The message of peer exchange (BEP 11). */
#pragma once

#include "base/buffer.h"
#include "proto/endpoint.h"

enum {
    PEX_PEERS_MAX = 50, /* in each list that we send */
    PEX_FLAG_SEED = 0x02,
    PEX_FLAG_REACHABLE = 0x10,
};

typedef struct {
    endpoint address;
    uint8_t flags;
} pex_peer;

/* Reads up to `max` of the added peers, and returns how many. */
size_t pex_message_parse(span payload, endpoint *added, size_t max);

void pex_message_put(buffer *out, const pex_peer *added, size_t added_count,
                     const pex_peer *dropped, size_t dropped_count);
