/* One family's routing table. Only nodes that have answered us enter it.
 *
 * Bucket N holds nodes that share exactly N leading bits with our id; the last holds all nearer
 * ones, and splits when full. A node that misses two answers in a row is silent: it is neither
 * counted nor passed on, but keeps its place until another wants it, so an outage loses nothing. */
#pragma once

#include "base/clock.h"
#include "base/random.h"
#include "proto/krpc.h"

enum {
    DHT_BUCKET_NODES = 8
};

#define DHT_REFRESH_MS (15 * MINUTE_MS)

typedef struct dht_table dht_table;

dht_table *dht_table_new(const node_id *own);
void dht_table_free(dht_table *t);

const node_id *dht_table_id(const dht_table *t);

/* Sorts the nodes anew around another id. */
void dht_table_set_id(dht_table *t, const node_id *own);

size_t dht_table_count(const dht_table *t);

/* A full bucket keeps the node as a spare, unless it can displace a silent one or, having a secure
 * id, one that has none. Each party gets one place. */
void dht_table_answered(dht_table *t, const krpc_node *node, msec now);
void dht_table_missed(dht_table *t, const endpoint *address);

/* Notes a query from the node, and returns whether it is a stranger that is worth a ping. */
bool dht_table_queried(dht_table *t, const krpc_node *node, msec now);

/* Up to `max` nodes, nearest first. With an `asker`, only others that it may be told of. Without,
 * silent nodes too if there are no others. */
size_t dht_table_nearest(const dht_table *t, const node_id *target, const endpoint *asker,
                         krpc_node *out, size_t max);

/* Takes a node that is due for a ping. */
bool dht_table_take_doubtful(dht_table *t, msec now, endpoint *out);

/* Takes a bucket that is due for a lookup, and gives a random id within it. */
bool dht_table_take_stale(dht_table *t, msec now, rng *random, node_id *target);
