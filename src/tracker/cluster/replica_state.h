/* What the replica's three threads share: the sender, the follower and the giver of copies. */
#pragma once

#include "tracker/cluster/merge.h"
#include "tracker/cluster/replica.h"

#include <stdatomic.h>

enum {
    REPLICA_THREADS = 3,
    REPLICA_RETRY_MS = 200,
};

struct replica {
    broker *broker;
    merge_target target;
    log_source log;
    uint64_t stream_bytes_max;
    pthread_t threads[REPLICA_THREADS];
    size_t thread_count;

    atomic_bool is_master;
    atomic_bool stopping;
    _Atomic msec stop_by; /* set before `stopping` */

    /* The follower writes these. */
    _Atomic uint64_t stream; /* where to send, or 0 until that is known */
    _Atomic uint64_t applied;
    _Atomic uint64_t last;
    _Atomic msec read_at; /* when the stream last answered */
    atomic_bool has_joined;

    /* The sender writes these. */
    _Atomic uint64_t unsent;   /* items of the batch that it holds */
    _Atomic msec unsent_since; /* or NEVER */
    atomic_bool sender_done;
};

/* Each returns some time after `stopping` is set. */
void *replica_run_sender(void *argument);
void *replica_run_follower(void *argument);
