/* What all the swarms of a session share. Fixed once the session is open, or safe in itself. */
#pragma once

#include "base/bucket.h"
#include "net/reactor.h"
#include "proto/wire.h"
#include "swarm/stash.h"
#include "swarm/verifier.h"

#include <bittorrent/session.h>

typedef struct {
    uint8_t peer_id[WIRE_ID_SIZE];
    uint16_t port;
    binding binding;
    bt_encryption encryption;
    bool pex;
    _Atomic uint16_t dht_port; /* 0 while no node runs */
    uint32_t max_peers;
    uint32_t max_workers;        /* with those that dial, greet or are yet to be joined */
    _Atomic uint32_t peer_count; /* past their handshake */
    bucket upload_limit;
    bucket download_limit;
    verifier *verifier;
    slab_pool *slabs;
    reactor *reactor; /* only to wake the main thread */
} commons;
