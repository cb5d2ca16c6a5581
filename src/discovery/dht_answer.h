/* What we say to other nodes' queries. */
#pragma once

#include "discovery/dht_agenda.h"
#include "discovery/dht_limit.h"

/* What answering one family's queries draws on. It owns none of it. */
typedef struct {
    dht_network *network;
    dht_agenda *agenda;
    dht_store *store;
    dht_limit *limit;
    uint16_t peer_port;
} dht_desk;

/* Says nothing past the rate limit. Pings an asker that the routing table could use. */
void dht_answer(const dht_desk *desk, const dht_route *route, const krpc_message *query, msec now);
