#include "discovery/dht_network.h"

#include "base/memory.h"

enum {
    PINGS_PER_TICK = 8,
    SIBLING_PINGS_PER_REPLY = 2,
};

#define TICK_MS (10 * SECOND_MS)

static bool is_sparse(const dht_network *n)
{
    return n && dht_table_count(n->table) < DHT_BUCKET_NODES;
}

static void explore_at_once(dht_network *n)
{
    n->explore_at = 0;
    n->explore_pause_ms = SECOND_MS;
    watch_set_deadline(n->timer, 0);
}

static void refreshed(void *context, size_t answers)
{
    (void)answers;
    dht_network *n = context;
    n->refresh = NULL;
    msec now = clock_now();
    if (!is_sparse(n) && n->explore_at > 0)
        n->explore_pause_ms = DHT_REFRESH_MS;
    watch_set_deadline(n->timer, MIN(n->explore_at, now + TICK_MS));
}

static bool choose_target(dht_network *n, msec now, node_id *target)
{
    if (now < n->explore_at)
        return !is_sparse(n) && dht_table_take_stale(n->table, now, &n->random, target);
    n->explore_at = now + n->explore_pause_ms;
    n->explore_pause_ms = MIN(2 * n->explore_pause_ms, DHT_REFRESH_MS);
    *target = *dht_table_id(n->table);
    return true;
}

static void tick(void *context, int fd, short events)
{
    (void)fd, (void)events;
    dht_network *n = context;
    msec now = clock_now();
    endpoint doubtful;
    for (int i = 0; i < PINGS_PER_TICK && dht_table_take_doubtful(n->table, now, &doubtful); i++)
        dht_rpc_ping(n->rpc, &doubtful);

    dht_walk_plan plan = {.family = n->family,
                          .method = KRPC_FIND_NODE,
                          .wants_both_families = is_sparse(n->sibling),
                          .finished = refreshed,
                          .context = n};
    if (!n->refresh && choose_target(n, now, &plan.target))
        n->refresh = dht_walk_start(n->rpc, n->table, &plan);
    watch_set_deadline(n->timer, MIN(n->refresh ? NEVER : n->explore_at, now + TICK_MS));
}

static void secure_id(dht_network *n, msec now)
{
    node_id id = *dht_table_id(n->table);
    if (now < n->id_fixed_until || node_id_is_secure(&id, &n->votes.agreed))
        return;
    random_secret(&id, sizeof id);
    node_id_secure(&id, &n->votes.agreed);
    dht_table_set_id(n->table, &id);
    /* Behind two uplinks the address may swing to and fro. */
    n->id_fixed_until = now + DHT_REFRESH_MS;
    explore_at_once(n);
    char text[ENDPOINT_TEXT_SIZE];
    log_write(&n->log, BT_LOG_DETAIL, "other nodes see us as %s; taking an id to match",
              endpoint_format(&n->votes.agreed, text));
}

static void help_sibling(const dht_network *n, const endpoint *from, const krpc_message *reply)
{
    if (!is_sparse(n->sibling))
        return;
    const krpc_node *nodes = reply->nodes[n->sibling->family];
    size_t count = MIN(reply->node_count[n->sibling->family], SIBLING_PINGS_PER_REPLY);
    for (size_t i = 0; i < count; i++)
        if (krpc_may_share(&nodes[i].address, from))
            dht_rpc_ping(n->sibling->rpc, &nodes[i].address);
}

static void observe(void *context, const endpoint *asked, dht_outcome outcome,
                    const krpc_message *reply)
{
    dht_network *n = context;
    if (outcome == DHT_TIMED_OUT)
        dht_table_missed(n->table, asked);
    if (!reply)
        return;
    msec now = clock_now();
    bool was_alone = dht_table_count(n->table) == 0;
    dht_table_answered(n->table, &(krpc_node){reply->sender, *asked}, now);
    dht_votes_cast(&n->votes, asked, &reply->seen_as);
    secure_id(n, now);
    help_sibling(n, asked, reply);
    if (was_alone && dht_table_count(n->table) > 0) {
        char text[ENDPOINT_TEXT_SIZE];
        log_write(&n->log, BT_LOG_INFO, "joined the DHT through %s", endpoint_format(asked, text));
        explore_at_once(n);
        n->listener.joined(n->listener.context, n->family);
    }
}

static void pass_on_query(void *context, const dht_route *route, const krpc_message *query)
{
    dht_network *n = context;
    n->listener.queried(n->listener.context, route, query);
}

dht_network *dht_network_new(reactor *r, krpc_family family, int fd, const node_id *id,
                             const dht_network_listener *listener, const log_source *log)
{
    dht_network *n = memory_new(1, sizeof *n);
    *n = (dht_network){.family = family, .listener = *listener, .log = *log, .explore_at = NEVER};
    n->random = rng_from_system();
    n->table = dht_table_new(id);
    n->rpc = dht_rpc_new(r, fd, dht_table_id(n->table),
                         &(dht_rpc_listener){pass_on_query, observe, n}, log);
    n->timer = watch_start(r, -1, 0, tick, n);
    return n;
}

void dht_network_free(dht_network *n)
{
    dht_walk_cancel(n->refresh);
    watch_cancel(n->timer);
    dht_rpc_free(n->rpc);
    dht_table_free(n->table);
    free(n);
}
