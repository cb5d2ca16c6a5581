#include "tracker/cluster/replica_state.h"

#include "base/error.h"
#include "base/memory.h"
#include "tracker/cluster/copy.h"

#include <inttypes.h>

enum {
    SILENCE_MS = 2500, /* of the stream, before the node counts as degraded */
    STOPPING_PATIENCE_MS = 3000,
};

static void *run_giver(void *argument)
{
    replica *r = argument;
    copy_giver giver = {.broker = r->broker, .agreed = r->target.agreed, .log = r->log};
    while (!r->stopping) {
        if (r->has_joined && copy_give(&giver, r->is_master))
            continue;
        copy_withdraw(&giver);
        nats_Sleep(REPLICA_RETRY_MS / 4);
    }
    copy_withdraw(&giver);
    return NULL;
}

static const struct {
    const char *name;
    void *(*run)(void *);
} THREADS[REPLICA_THREADS] = {
    {"replica-send", replica_run_sender},
    {"replica-follow", replica_run_follower},
    {"replica-copy", run_giver},
};

bt_status replica_start(const replica_options *options, replica **out, bt_error *error)
{
    agreed_state *a = store_agreed(options->store);
    if (!a)
        return error_set(error, BT_INVALID, "a replica needs a store opened for replication");
    replica *r = memory_new(1, sizeof *r);
    r->broker = options->broker;
    r->target = (merge_target){a, options->registry, store_history(options->store)};
    r->log = log_source_make(options->logger, 0, "replica");
    r->stream_bytes_max =
        options->stream_bytes_max > 0 ? options->stream_bytes_max : REPLICA_STREAM_BYTES_DEFAULT;
    r->unsent_since = NEVER;
    for (size_t i = 0; i < REPLICA_THREADS; i++, r->thread_count++) {
        if (!thread_start(&r->threads[i], THREADS[i].name, THREADS[i].run, r)) {
            bt_status status =
                error_set(error, BT_SYSTEM, "cannot start the replica's threads: %m");
            replica_stop(r);
            return status;
        }
    }
    *out = r;
    return BT_OK;
}

void replica_set_role(replica *r, uint64_t node_id, bool is_master)
{
    if (atomic_exchange(&r->is_master, is_master) != is_master)
        log_write(&r->log, BT_LOG_DETAIL, "node %" PRIu64 " %s recording the history", node_id,
                  is_master ? "starts" : "stops");
}

replica_status replica_read_status(replica *r)
{
    replica_status status = {
        .has_joined = r->has_joined,
        .applied = r->applied,
        .last = r->last,
        .backlog = registry_get_totals(r->target.answering).backlog + r->unsent,
    };
    status.last = MAX(status.last, status.applied);
    msec read_at = r->read_at;
    msec unsent_since = r->unsent_since;
    if (!broker_is_connected(r->broker) || read_at == 0 ||
        clock_now() - MIN(read_at, unsent_since) > SILENCE_MS)
        status.state = REPLICA_DEGRADED;
    else
        status.state = status.has_joined ? REPLICA_SYNCED : REPLICA_JOINING;
    return status;
}

void replica_stop(replica *r)
{
    if (!r)
        return;
    r->stop_by = clock_now() + STOPPING_PATIENCE_MS;
    r->stopping = true;
    for (size_t i = 0; i < r->thread_count; i++)
        thread_join(r->threads[i]);
    uint64_t lost = replica_read_status(r).backlog;
    if (lost > 0)
        log_write(&r->log, BT_LOG_WARNING,
                  "%" PRIu64 " changes did not reach a majority of the brokers, and are dropped",
                  lost);
    free(r);
}
