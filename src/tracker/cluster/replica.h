/* Keeps this node's registry and database in step with the cluster's stream of changes.
 *
 * It sends what announces change, applies what the stream holds, and takes or gives a copy of the
 * database when the stream is not enough. It works from threads of its own, and tries for ever.
 * Any thread may call these functions, and only replica_stop() waits for the broker. */
#pragma once

#include "tracker/cluster/broker.h"
#include "tracker/store.h"

#define REPLICA_STREAM_BYTES_DEFAULT (256 * MIB)

typedef struct replica replica;

/* All of these must outlive the replica. */
typedef struct {
    broker *broker;
    registry *registry;
    store *store;              /* opened with store_open_replicated() */
    logger *logger;            /* may be NULL */
    uint64_t stream_bytes_max; /* if this node creates the stream; 0 picks the default */
} replica_options;

typedef enum {
    REPLICA_JOINING,  /* it lacks what the cluster has agreed on, so it should not be master */
    REPLICA_SYNCED,   /* it follows the stream; this needs no master */
    REPLICA_DEGRADED, /* the stream is out of reach, and changes wait in the backlog */
} replica_state;

typedef struct {
    replica_state state;
    bool has_joined;  /* not joining, be it degraded or not */
    uint64_t applied; /* sequence numbers in the stream */
    uint64_t last;
    uint64_t backlog; /* changes that a majority does not have yet */
} replica_status;

bt_status replica_start(const replica_options *options, replica **out, bt_error *error);

/* The master records the history, and is the first to be asked for a copy. */
void replica_set_role(replica *r, uint64_t node_id, bool is_master);

replica_status replica_read_status(replica *r);

/* Spends a few seconds at most on sending the backlog and applying the rest of the stream. Call it
 * after the servers have stopped, and before the broker and the store close. `r` may be NULL. */
void replica_stop(replica *r);
