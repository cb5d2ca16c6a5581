/* Puts the node together: a network and an agenda for each family, and what they share. It also
 * keeps knocking until the node has company, and saves the state. */
#include "discovery/dht.h"

#include "base/error.h"
#include "base/memory.h"
#include "discovery/dht_answer.h"
#include "discovery/dht_hosts.h"
#include "discovery/dht_state.h"

#include <errno.h>
#include <unistd.h>

enum {
    PORT_TRIES = 8,
    REMEMBERED_PER_KNOCK = 32,
};

#define TICK_MS MINUTE_MS
#define SAVE_MS (15 * MINUTE_MS)

const char *const DHT_ROUTERS[] = {
    "dht.libtorrent.org:25401",
    "dht.transmissionbt.com:6881",
    "router.bittorrent.com:6881",
    "router.utorrent.com:6881",
    NULL,
};

struct dht {
    uint16_t port;
    dht_desk desks[KRPC_FAMILIES]; /* without a network where the family has no socket */
    dht_store *store;
    dht_limit limit;
    dht_hosts *hosts;
    dht_state_file *file;
    dht_state remembered;
    watch *timer;
    size_t knocks;
    msec knock_at;
    msec knock_pause_ms;
    msec save_at;
};

struct dht_search {
    dht_errand *errands[KRPC_FAMILIES];
};

uint16_t dht_port(const dht *d)
{
    return d->port;
}

size_t dht_node_count(const dht *d)
{
    size_t count = 0;
    for (size_t family = 0; family < KRPC_FAMILIES; family++)
        if (d->desks[family].network)
            count += dht_table_count(d->desks[family].network->table);
    return count;
}

void dht_add_node(dht *d, const endpoint *node)
{
    dht_network *n = d->desks[krpc_family_of(node)].network;
    if (n)
        dht_rpc_ping(n->rpc, node);
}

void dht_add_host(dht *d, const char *host, uint16_t port)
{
    dht_hosts_add(d->hosts, host, port, false);
}

/* Not with a ping: a router need answer nothing but find_node. */
static void greet_host(void *context, const endpoint *address)
{
    dht *d = context;
    dht_network *n = d->desks[krpc_family_of(address)].network;
    if (n)
        dht_rpc_ask(n->rpc, address,
                    &(krpc_message){.method = KRPC_FIND_NODE, .target = *dht_table_id(n->table)},
                    NULL, NULL);
}

static void queried(void *context, const dht_route *route, const krpc_message *query)
{
    dht *d = context;
    const dht_desk *desk = &d->desks[krpc_family_of(&route->remote)];
    if (desk->network)
        dht_answer(desk, route, query, clock_now());
}

static void joined(void *context, krpc_family family)
{
    dht *d = context;
    dht_agenda_joined(d->desks[family].agenda);
}

/* A family that found nobody keeps the nodes that it had. */
static void save(dht *d)
{
    if (dht_node_count(d) == 0)
        return;
    for (size_t family = 0; family < KRPC_FAMILIES; family++) {
        const dht_network *n = d->desks[family].network;
        if (!n || dht_table_count(n->table) == 0)
            continue;
        dht_family_state *part = &d->remembered.families[family];
        part->id = *dht_table_id(n->table);
        part->count =
            dht_table_nearest(n->table, &part->id, NULL, part->nodes, DHT_STATE_NODES_MAX);
    }
    dht_state_save(d->file, &d->remembered);
}

/* Tries the hosts, and the next batch of remembered nodes. */
static void knock(dht *d)
{
    dht_hosts_resolve_all(d->hosts);
    for (size_t family = 0; family < KRPC_FAMILIES; family++) {
        const dht_family_state *part = &d->remembered.families[family];
        for (size_t i = 0; i < MIN(part->count, REMEMBERED_PER_KNOCK); i++)
            dht_add_node(
                d, &part->nodes[(d->knocks * REMEMBERED_PER_KNOCK + i) % part->count].address);
    }
    d->knocks++;
}

static void tick(void *context, int fd, short events)
{
    (void)fd, (void)events;
    dht *d = context;
    msec now = clock_now();
    size_t known = dht_node_count(d);
    if (known >= DHT_BUCKET_NODES) {
        d->knock_pause_ms = SECOND_MS;
        d->knock_at = now + TICK_MS;
    } else if (now >= d->knock_at) {
        knock(d);
        d->knock_at = now + d->knock_pause_ms;
        d->knock_pause_ms = MIN(2 * d->knock_pause_ms, known ? DHT_REFRESH_MS : MINUTE_MS);
    }
    if (now >= d->save_at && known > 0) {
        save(d);
        d->save_at = now + SAVE_MS;
    }
    dht_store_sweep(d->store, now);
    watch_set_deadline(d->timer, MIN(d->knock_at, now + TICK_MS));
}

/* A PORT message has room for one number, so both families take the same. Returns it, or 0. */
static uint16_t open_sockets(const binding *b, uint16_t wanted, int fds[KRPC_FAMILIES])
{
    for (int tries = 0; tries < PORT_TRIES; tries++, wanted = 0) {
        uint16_t port = wanted;
        bool is_taken = false;
        int cause = 0;
        for (krpc_family family = 0; family < KRPC_FAMILIES; family++) {
            fds[family] = dht_socket_open(b, family, &port);
            if (fds[family] < 0 && (cause == 0 || errno != EAFNOSUPPORT))
                cause = errno;
            is_taken |= fds[family] < 0 && errno == EADDRINUSE;
        }
        if (!is_taken && (fds[KRPC_V4] >= 0 || fds[KRPC_V6] >= 0))
            return port;
        for (size_t family = 0; family < KRPC_FAMILIES; family++)
            if (fds[family] >= 0)
                close(fds[family]);
        errno = cause;
    }
    return 0;
}

static void open_desks(dht *d, reactor *r, const int fds[KRPC_FAMILIES], const dht_options *options)
{
    dht_network *networks[KRPC_FAMILIES] = {0};
    for (krpc_family family = 0; family < KRPC_FAMILIES; family++) {
        if (fds[family] < 0)
            continue;
        dht_network *n =
            dht_network_new(r, family, fds[family], &d->remembered.families[family].id,
                            &(dht_network_listener){queried, joined, d}, &options->log);
        dht_agenda *agenda = dht_agenda_new(r, n, d->store, options->port);
        d->desks[family] = (dht_desk){n, agenda, d->store, &d->limit, options->port};
        networks[family] = n;
    }
    if (networks[KRPC_V4] && networks[KRPC_V6]) {
        networks[KRPC_V4]->sibling = networks[KRPC_V6];
        networks[KRPC_V6]->sibling = networks[KRPC_V4];
    }
}

bt_status dht_new(reactor *r, const dht_options *options, dht **out, bt_error *error)
{
    char host[HOST_NAME_SIZE];
    uint16_t host_port;
    for (const char *const *text = options->bootstrap; text && *text; text++)
        if (!endpoint_split(*text, host, &host_port))
            return error_set(error, BT_INVALID,
                             "cannot join the DHT through \"%s\": give HOST:PORT or [IPV6]:PORT",
                             *text);
    int fds[KRPC_FAMILIES];
    uint16_t port = open_sockets(reactor_binding(r), options->port, fds);
    if (port == 0)
        return error_set(error, BT_NETWORK, "cannot open a UDP port for the DHT: %m");

    dht *d = memory_new(1, sizeof *d);
    d->port = port;
    d->store = dht_store_new();
    dht_limit_init(&d->limit);
    d->file = dht_state_open(options->state_path, &options->log, &d->remembered);
    open_desks(d, r, fds, options);
    d->knock_pause_ms = SECOND_MS;
    d->save_at = clock_now() + TICK_MS;
    d->timer = watch_start(r, -1, 0, tick, d);
    watch_set_deadline(d->timer, 0);
    d->hosts = dht_hosts_new(r, greet_host, d, &options->log);
    for (const char *const *text = options->bootstrap; text && *text; text++)
        if (endpoint_split(*text, host, &host_port))
            dht_hosts_add(d->hosts, host, host_port, true);
    log_write(&options->log, BT_LOG_DETAIL, "the DHT listens on UDP port %u", port);
    *out = d;
    return BT_OK;
}

void dht_free(dht *d)
{
    if (!d)
        return;
    save(d);
    watch_cancel(d->timer);
    dht_hosts_free(d->hosts);
    for (size_t family = 0; family < KRPC_FAMILIES; family++) {
        if (d->desks[family].network) {
            dht_agenda_free(d->desks[family].agenda);
            dht_network_free(d->desks[family].network);
        }
    }
    dht_state_close(d->file);
    dht_store_free(d->store);
    free(d);
}

dht_search *dht_search_start(dht *d, const uint8_t info_hash[BT_HASH_SIZE], dht_found_peers *found,
                             void *context)
{
    node_id target;
    memcpy(target.bytes, info_hash, NODE_ID_SIZE);
    dht_search *s = memory_new(1, sizeof *s);
    for (size_t family = 0; family < KRPC_FAMILIES; family++)
        if (d->desks[family].agenda)
            s->errands[family] = dht_agenda_add(d->desks[family].agenda, &target, found, context);
    return s;
}

void dht_search_set_starved(dht_search *s, bool starved)
{
    for (size_t family = 0; family < KRPC_FAMILIES; family++)
        if (s->errands[family])
            dht_errand_set_starved(s->errands[family], starved);
}

void dht_search_stop(dht_search *s)
{
    if (!s)
        return;
    for (size_t family = 0; family < KRPC_FAMILIES; family++)
        if (s->errands[family])
            dht_errand_remove(s->errands[family]);
    free(s);
}
