#include "session/discovery.h"

#include "base/list.h"
#include "base/memory.h"
#include "discovery/dht.h"
#include "discovery/lsd.h"
#include "discovery/portmap.h"
#include "net/interfaces.h"

#define DHT_RETRY_MS (15 * SECOND_MS)

struct discovery {
    commons *commons;
    logger *logger;
    bool on_loopback;
    bool wants_dht, wants_lsd, wants_portmap;
    char **bootstrap; /* ends with NULL */
    char *state_path;

    dht *dht;
    msec dht_retry_at; /* 0 unless it failed to start */
    lsd *lsd;
    portmap *portmap;
    list public_entries;
    size_t private_count;
};

struct discovery_entry {
    list link; /* in no list if private */
    discovery *owner;
    swarm *swarm;
    uint8_t info_hash[BT_HASH_SIZE];
    log_source log;
    bool starved;
    dht_search *dht_search;
    lsd_search *lsd_search;
};

discovery *discovery_new(commons *c, const bt_session_options *options, logger *log)
{
    discovery *d = memory_new(1, sizeof *d);
    d->commons = c;
    d->logger = log;
    d->on_loopback = binding_is_loopback(&c->binding);
    d->wants_dht = options->dht;
    d->wants_lsd = options->lsd && !d->on_loopback;
    d->wants_portmap = options->portmap && !d->on_loopback;
    d->bootstrap = memory_new(options->dht_bootstrap_count + 1, sizeof *d->bootstrap);
    for (size_t i = 0; i < options->dht_bootstrap_count; i++)
        d->bootstrap[i] = memory_copy_text(options->dht_bootstrap[i]);
    /* Nodes from the world are of no use on loopback, nor the other way round. */
    d->state_path = d->on_loopback ? NULL : memory_copy_text(options->dht_state_path);
    list_init(&d->public_entries);
    return d;
}

static void take_dht_peers(void *context, const endpoint *peers, size_t count)
{
    discovery_entry *e = context;
    log_write(&e->log, BT_LOG_TRACE, "the DHT gave %zu peers", count);
    swarm_add_addresses(e->swarm, peers, count, false);
}

static void take_local_peer(void *context, const endpoint *peer)
{
    discovery_entry *e = context;
    char text[ENDPOINT_TEXT_SIZE];
    log_write(&e->log, BT_LOG_DETAIL, "found %s on the local network", endpoint_format(peer, text));
    swarm_add_addresses(e->swarm, peer, 1, false);
}

static void start_searches(discovery_entry *e)
{
    discovery *d = e->owner;
    if (d->dht && !e->dht_search)
        e->dht_search = dht_search_start(d->dht, e->info_hash, take_dht_peers, e);
    if (d->lsd && !e->lsd_search)
        e->lsd_search = lsd_search_start(d->lsd, e->info_hash, take_local_peer, e);
    discovery_set_starved(e, e->starved);
}

static void publish_dht_port(discovery *d)
{
    uint16_t port = d->dht ? dht_port(d->dht) : 0;
    d->commons->dht_port = port;
    if (d->portmap)
        portmap_set_udp_port(d->portmap, port);
}

static void start_dht(discovery *d)
{
    bool asks_routers = !d->bootstrap[0] && !d->on_loopback;
    dht_options options = {
        .port = d->commons->port,
        .bootstrap = asks_routers ? DHT_ROUTERS : (const char *const *)d->bootstrap,
        .state_path = d->state_path,
        .log = log_source_make(d->logger, 0, "dht"),
    };
    bt_error error;
    bt_status status = dht_new(d->commons->reactor, &options, &d->dht, &error);
    if (status != BT_OK) {
        log_write(&options.log, d->dht_retry_at ? BT_LOG_DETAIL : BT_LOG_WARNING,
                  "going on without the DHT: %s", error.message);
        d->dht = NULL;
        d->dht_retry_at = status == BT_NETWORK ? clock_now() + DHT_RETRY_MS : NEVER;
        return;
    }
    d->dht_retry_at = 0;
    publish_dht_port(d);
}

static void start_public_services(discovery *d)
{
    if (d->wants_dht && !d->dht && !d->dht_retry_at)
        start_dht(d);
    if (d->wants_lsd && !d->lsd) {
        log_source log = log_source_make(d->logger, 0, "lsd");
        d->lsd = lsd_new(d->commons->reactor, d->commons->port, &log);
    }
}

static void stop_public_services(discovery *d)
{
    dht_free(d->dht);
    lsd_free(d->lsd);
    d->dht = NULL;
    d->lsd = NULL;
    publish_dht_port(d);
}

static void start_portmap(discovery *d)
{
    commons *c = d->commons;
    log_source log = log_source_make(d->logger, 0, "portmap");
    d->portmap = portmap_start(c->reactor, c->port, c->dht_port, &log);
    if (!d->portmap)
        log_write(&log, BT_LOG_WARNING, "going on without port mapping: %m");
}

void discovery_begin_closing(discovery *d)
{
    d->wants_dht = d->wants_lsd = d->wants_portmap = false;
    if (d->portmap)
        portmap_begin_closing(d->portmap);
}

void discovery_free(discovery *d, msec deadline)
{
    discovery_begin_closing(d);
    stop_public_services(d);
    portmap_free(d->portmap, deadline);
    for (char **host = d->bootstrap; *host; host++)
        free(*host);
    free(d->bootstrap);
    free(d->state_path);
    free(d);
}

msec discovery_step(discovery *d, msec now)
{
    if (list_is_empty(&d->public_entries)) {
        /* An idle session keeps its place in the DHT; a private one does not. */
        if (d->private_count > 0 && (d->dht || d->lsd))
            stop_public_services(d);
        return NEVER;
    }
    if (!d->wants_dht)
        return NEVER;
    if (!d->dht && now >= d->dht_retry_at) {
        start_dht(d);
        LIST_EACH (at, &d->public_entries)
            start_searches(LIST_ITEM(at, discovery_entry, link));
    }
    return d->dht ? NEVER : d->dht_retry_at;
}

discovery_entry *discovery_join(discovery *d, swarm *s, const uint8_t info_hash[BT_HASH_SIZE],
                                bool is_private, const log_source *log)
{
    discovery_entry *e = memory_new(1, sizeof *e);
    *e = (discovery_entry){.owner = d, .swarm = s, .log = *log};
    memcpy(e->info_hash, info_hash, BT_HASH_SIZE);
    list_init(&e->link);
    if (is_private) {
        d->private_count++;
    } else {
        list_insert_before(&d->public_entries, &e->link);
        start_public_services(d);
        start_searches(e);
    }
    if (d->wants_portmap && !d->portmap)
        start_portmap(d);
    return e;
}

void discovery_leave(discovery_entry *e)
{
    if (!e)
        return;
    if (list_is_empty(&e->link))
        e->owner->private_count--;
    list_remove(&e->link);
    dht_search_stop(e->dht_search);
    lsd_search_stop(e->lsd_search);
    free(e);
}

void discovery_set_starved(discovery_entry *e, bool starved)
{
    e->starved = starved;
    if (e->dht_search)
        dht_search_set_starved(e->dht_search, starved);
    if (e->lsd_search)
        lsd_search_set_starved(e->lsd_search, starved);
}

void discovery_add_node(discovery *d, const endpoint *node)
{
    if (d->dht && (!d->on_loopback || endpoint_is_loopback(node)))
        dht_add_node(d->dht, node);
}

void discovery_add_named_node(discovery *d, const char *host_and_port)
{
    char host[HOST_NAME_SIZE];
    uint16_t port = 0;
    endpoint numeric;
    if (!d->dht || !endpoint_split(host_and_port, host, &port))
        return;
    if (!d->on_loopback ||
        (endpoint_from_ip(host, port, &numeric) && endpoint_is_loopback(&numeric)))
        dht_add_host(d->dht, host, port);
}
