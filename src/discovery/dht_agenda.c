#include "discovery/dht_agenda.h"

#include "base/list.h"
#include "base/memory.h"
#include "base/text.h"
#include "discovery/dht_limit.h"

enum {
    WALKS_MAX = 16
};

#define REPEAT_MS (15 * MINUTE_MS)
#define STARVED_PAUSE_MAX_MS (5 * MINUTE_MS)
/* A head start, not a rank, so that many starved torrents cannot shut the others out. */
#define STARVED_LEAD_MS (5 * MINUTE_MS)

static const dht_rate START_RATE = {250, WALKS_MAX};

struct dht_agenda {
    dht_network *network;
    dht_store *store;
    uint16_t port;
    watch *timer;
    list errands;
    size_t walk_count;
    msec busy_until;
};

struct dht_errand {
    list link;
    dht_agenda *agenda;
    node_id info_hash;
    dht_found_peers *found;
    void *context;
    bool starved;
    dht_walk *walk;
    size_t peer_count; /* found by that walk */
    msec ended_at;     /* of the last walk, or when it was added */
    size_t answers;    /* to the last walk */
    msec pause_ms;     /* before the next, if that is to come early */
};

static bool is_in_a_hurry(const dht_errand *e)
{
    return e->starved || e->answers < DHT_BUCKET_NODES;
}

static msec due_at(const dht_errand *e)
{
    if (!is_in_a_hurry(e))
        return e->ended_at + REPEAT_MS;
    bool is_urgent = e->starved || e->answers == 0;
    return e->ended_at + MIN(e->pause_ms, is_urgent ? STARVED_PAUSE_MAX_MS : REPEAT_MS);
}

static void wake(dht_agenda *a)
{
    watch_set_deadline(a->timer, 0);
}

static void report(void *context, const endpoint *peers, size_t count)
{
    dht_errand *e = context;
    e->peer_count += count;
    e->found(e->context, peers, count);
}

static void finished(void *context, size_t answers)
{
    dht_errand *e = context;
    e->walk = NULL;
    e->agenda->walk_count--;
    e->ended_at = clock_now();
    e->answers = answers;
    e->pause_ms = is_in_a_hurry(e) ? MIN(MAX(2 * e->pause_ms, SECOND_MS), REPEAT_MS) : SECOND_MS;
    wake(e->agenda);
    char hex[2 * NODE_ID_SIZE + 1];
    log_write(&e->agenda->network->log, BT_LOG_DETAIL, "looked up %s: %zu nodes named %zu peers",
              text_to_hex(hex, (span){e->info_hash.bytes, NODE_ID_SIZE}), answers, e->peer_count);
}

static void begin(dht_agenda *a, dht_errand *e, msec now)
{
    endpoint stored[DHT_STORE_PEERS_MAX];
    size_t count = dht_store_get(a->store, &e->info_hash, NULL, now, stored, COUNT_OF(stored));
    if (count > 0)
        e->found(e->context, stored, count);
    dht_walk_plan plan = {.family = a->network->family,
                          .method = KRPC_GET_PEERS,
                          .target = e->info_hash,
                          .announced_port = a->port,
                          .found_peers = report,
                          .finished = finished,
                          .context = e};
    a->walk_count++;
    e->peer_count = 0;
    e->walk = dht_walk_start(a->network->rpc, a->network->table, &plan);
    if (!e->walk)
        finished(e, 0);
}

/* The most pressing errand that is due; or NULL, and when one will be. */
static dht_errand *choose(dht_agenda *a, msec now, msec *next_at)
{
    dht_errand *best = NULL;
    msec best_rank = NEVER;
    *next_at = NEVER;
    LIST_EACH (at, &a->errands) {
        dht_errand *e = LIST_ITEM(at, dht_errand, link);
        msec due = e->walk ? NEVER : due_at(e);
        msec rank = due - (e->starved ? STARVED_LEAD_MS : 0);
        *next_at = MIN(*next_at, due);
        if (due <= now && rank < best_rank) {
            best = e;
            best_rank = rank;
        }
    }
    return best;
}

/* Returns when to come back. The end of a walk and a first node both wake it. */
static msec start_due(dht_agenda *a, msec now)
{
    if (dht_table_count(a->network->table) == 0)
        return NEVER;
    while (a->walk_count < WALKS_MAX) {
        msec next_at;
        dht_errand *e = choose(a, now, &next_at);
        if (!e)
            return next_at;
        if (!dht_rate_take(START_RATE, &a->busy_until, now))
            return dht_rate_ready_at(START_RATE, a->busy_until);
        begin(a, e, now);
    }
    return NEVER;
}

static void tick(void *context, int fd, short events)
{
    (void)fd, (void)events;
    dht_agenda *a = context;
    watch_set_deadline(a->timer, start_due(a, clock_now()));
}

dht_agenda *dht_agenda_new(reactor *r, dht_network *network, dht_store *store, uint16_t port)
{
    dht_agenda *a = memory_new(1, sizeof *a);
    *a = (dht_agenda){.network = network, .store = store, .port = port};
    list_init(&a->errands);
    a->timer = watch_start(r, -1, 0, tick, a);
    return a;
}

void dht_agenda_free(dht_agenda *a)
{
    watch_cancel(a->timer);
    free(a);
}

void dht_agenda_joined(dht_agenda *a)
{
    LIST_EACH (at, &a->errands)
        LIST_ITEM(at, dht_errand, link)->pause_ms = 0;
    wake(a);
}

bool dht_agenda_has(const dht_agenda *a, const node_id *info_hash)
{
    LIST_EACH (at, &a->errands)
        if (node_id_equal(&LIST_ITEM(at, dht_errand, link)->info_hash, info_hash))
            return true;
    return false;
}

void dht_agenda_report(dht_agenda *a, const node_id *info_hash, const endpoint *peer)
{
    LIST_EACH (at, &a->errands) {
        dht_errand *e = LIST_ITEM(at, dht_errand, link);
        if (node_id_equal(&e->info_hash, info_hash))
            e->found(e->context, peer, 1);
    }
}

dht_errand *dht_agenda_add(dht_agenda *a, const node_id *info_hash, dht_found_peers *found,
                           void *context)
{
    dht_errand *e = memory_new(1, sizeof *e);
    *e = (dht_errand){.agenda = a, .info_hash = *info_hash, .found = found, .context = context};
    e->ended_at = clock_now();
    list_insert_before(&a->errands, &e->link);
    wake(a);
    return e;
}

void dht_errand_set_starved(dht_errand *e, bool starved)
{
    if (e->starved != starved)
        wake(e->agenda);
    e->starved = starved;
}

void dht_errand_remove(dht_errand *e)
{
    e->agenda->walk_count -= e->walk != NULL;
    dht_walk_cancel(e->walk);
    list_remove(&e->link);
    wake(e->agenda);
    free(e);
}
