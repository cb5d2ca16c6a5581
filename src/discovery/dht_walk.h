/* One iterative lookup: it asks ever nearer nodes, several at a time, until the nearest that it
 * knows of have all answered.
 *
 * Eight nodes with secure ids are enough. One without counts half, so such nodes are used, but
 * eight of them cannot hide a target. */
#pragma once

#include "discovery/dht_rpc.h"
#include "discovery/dht_table.h"

typedef struct {
    krpc_family family;
    krpc_method method; /* KRPC_FIND_NODE or KRPC_GET_PEERS */
    node_id target;
    bool wants_both_families;
    uint16_t announced_port; /* announced to the nearest nodes at the end, unless 0 */

    /* Both run only from reactor_wait(). The first may be NULL, and must not cancel the walk. */
    void (*found_peers)(void *context, const endpoint *peers, size_t count);
    /* Gets how many nodes answered. The walk is freed by then. */
    void (*finished)(void *context, size_t answers);
    void *context;
} dht_walk_plan;

typedef struct dht_walk dht_walk;

/* NULL if nobody can be asked. */
dht_walk *dht_walk_start(dht_rpc *rpc, const dht_table *table, const dht_walk_plan *plan);

/* Accepts NULL. */
void dht_walk_cancel(dht_walk *w);
