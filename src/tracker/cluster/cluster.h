/* This tracker as a node: from a thread of its own it keeps an id, sends keepalives, and takes,
 * renews or releases the master's lease. Any thread may ask, and never waits for a broker. */
#pragma once

#include "tracker/cluster/membership.h"
#include "tracker/cluster/replica.h"
#include "tracker/keyed_hash.h"

typedef struct cluster cluster;

/* The pointers must outlive the cluster. */
typedef struct {
    broker *broker;
    replica *replica;
    logger *logger;
    endpoint address; /* of this node's page, as the others show it */
} cluster_options;

typedef struct {
    member self;   /* its id is 0 until it has one */
    bool degraded; /* a majority of the brokers is out of reach */
    replica_status replica;
    size_t member_count;
    member members[MEMBERS_MAX]; /* by id, with this node and those that fell silent lately */
} cluster_view;

/* Does not wait for a broker. Fails with BT_SYSTEM. */
bt_status cluster_start(const cluster_options *options, cluster **out, bt_error *error);

/* Releases the lease and the id, if the brokers can be reached. Takes NULL. */
void cluster_stop(cluster *c);

bool cluster_is_master(const cluster *c);
void cluster_read_view(cluster *c, cluster_view *out);

/* The secret with which every node signs UDP connection ids. False until it is known. */
bool cluster_read_secret(cluster *c, hash_secret *out);
