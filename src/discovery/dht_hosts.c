#include "discovery/dht_hosts.h"

#include "base/memory.h"
#include "net/lookup.h"

enum {
    HOSTS_MAX = 64,
    LOOKUPS_MAX = 8, /* each is a thread */
};

typedef struct {
    dht_hosts *owner;
    char *name;
    uint16_t port;
    bool lasting;
    bool is_due;
    lookup *lookup;
} host;

struct dht_hosts {
    reactor *reactor;
    dht_hosts_resolved *resolved;
    void *context;
    log_source log;
    host hosts[HOSTS_MAX];
    size_t count;
    size_t next_replaced;
    size_t lookup_count;
};

dht_hosts *dht_hosts_new(reactor *r, dht_hosts_resolved *resolved, void *context,
                         const log_source *log)
{
    dht_hosts *h = memory_new(1, sizeof *h);
    *h = (dht_hosts){.reactor = r, .resolved = resolved, .context = context, .log = *log};
    return h;
}

void dht_hosts_free(dht_hosts *h)
{
    for (size_t i = 0; i < h->count; i++) {
        if (h->hosts[i].lookup)
            lookup_cancel(h->hosts[i].lookup);
        free(h->hosts[i].name);
    }
    free(h);
}

static lookup_done take_addresses;

static void start_due(dht_hosts *h)
{
    for (host *o = h->hosts; o < h->hosts + h->count && h->lookup_count < LOOKUPS_MAX; o++) {
        if (o->is_due && !o->lookup) {
            o->lookup = lookup_start(h->reactor, o->name, o->port, take_addresses, o);
            h->lookup_count++;
        }
    }
}

static void take_addresses(void *context, const endpoint *found, size_t count, const char *failure)
{
    host *o = context;
    dht_hosts *h = o->owner;
    o->lookup = NULL;
    o->is_due = false;
    h->lookup_count--;
    if (failure)
        log_write(&h->log, BT_LOG_DETAIL, "%s", failure);
    for (size_t i = 0; i < count; i++)
        h->resolved(h->context, &found[i]);
    start_due(h);
}

static host *find_room(dht_hosts *h)
{
    if (h->count < HOSTS_MAX)
        return &h->hosts[h->count++];
    for (size_t i = 0; i < HOSTS_MAX; i++) {
        host *o = &h->hosts[h->next_replaced++ % HOSTS_MAX];
        if (!o->lasting && !o->lookup)
            return o;
    }
    return NULL;
}

void dht_hosts_add(dht_hosts *h, const char *name, uint16_t port, bool lasting)
{
    for (size_t i = 0; i < h->count; i++)
        if (h->hosts[i].port == port && strcmp(h->hosts[i].name, name) == 0)
            return;
    host *o = find_room(h);
    if (!o)
        return;
    free(o->name);
    *o = (host){h, memory_copy_text(name), port, lasting, .is_due = true};
    start_due(h);
}

void dht_hosts_resolve_all(dht_hosts *h)
{
    for (size_t i = 0; i < h->count; i++)
        h->hosts[i].is_due = true;
    start_due(h);
}
