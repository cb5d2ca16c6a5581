/* Our place in one family's DHT: a socket, an id and a routing table, which it keeps fresh. */
#pragma once

#include "discovery/dht_votes.h"
#include "discovery/dht_walk.h"

typedef struct dht_network dht_network;

/* Both are called only from reactor_wait(). */
typedef struct {
    void (*queried)(void *context, const dht_route *route, const krpc_message *query);
    /* A node has answered while none was known. */
    void (*joined)(void *context, krpc_family family);
    void *context;
} dht_network_listener;

struct dht_network {
    krpc_family family;
    dht_table *table;
    dht_rpc *rpc;
    dht_votes votes;
    dht_network *sibling; /* the other family's, or NULL; the owner sets it */

    /* Its own. */
    dht_network_listener listener;
    log_source log;
    rng random;
    watch *timer;
    dht_walk *refresh;
    msec explore_at; /* when to look up our own id */
    msec explore_pause_ms;
    msec id_fixed_until;
};

/* Takes over `fd`. */
dht_network *dht_network_new(reactor *r, krpc_family family, int fd, const node_id *id,
                             const dht_network_listener *listener, const log_source *log);

/* Cancel other walks on it first. */
void dht_network_free(dht_network *n);
