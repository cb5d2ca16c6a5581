#include "session/given_peers.h"

#include "base/error.h"
#include "base/memory.h"
#include "net/lookup.h"

#define RETRY_MS (15 * SECOND_MS)

typedef struct {
    char host[HOST_NAME_SIZE];
    uint16_t port;
    lookup *lookup;
    msec due;
    bool has_failed;
    swarm *swarm;
    log_source log;
} named_peer;

struct given_peers {
    size_t count;
    named_peer peers[];
};

bt_status given_peers_new(const char *const *names, size_t count, given_peers **out,
                          bt_error *error)
{
    given_peers *g = memory_new(1, sizeof *g + count * sizeof(named_peer));
    g->count = count;
    for (size_t i = 0; i < count; i++) {
        if (!endpoint_split(names[i], g->peers[i].host, &g->peers[i].port)) {
            free(g);
            return error_set(error, BT_INVALID,
                             "\"%s\" is no peer address: write HOST:PORT or [IPV6]:PORT", names[i]);
        }
    }
    *out = g;
    return BT_OK;
}

void given_peers_free(given_peers *g)
{
    for (size_t i = 0; i < g->count; i++)
        if (g->peers[i].lookup)
            lookup_cancel(g->peers[i].lookup);
    free(g);
}

static void take_addresses(void *context, const endpoint *found, size_t count, const char *failure)
{
    named_peer *peer = context;
    peer->lookup = NULL;
    if (count > 0) {
        swarm_add_addresses(peer->swarm, found, count, true);
        return;
    }
    log_write(&peer->log, peer->has_failed ? BT_LOG_DETAIL : BT_LOG_WARNING,
              "cannot use the peer \"%s\": %s", peer->host, failure);
    peer->has_failed = true;
    peer->due = clock_now() + RETRY_MS;
}

void given_peers_step(given_peers *g, reactor *r, swarm *s, const log_source *log, msec now)
{
    for (named_peer *peer = g->peers; peer < g->peers + g->count; peer++) {
        if (now < peer->due)
            continue;
        peer->due = NEVER;
        peer->swarm = s;
        peer->log = *log;
        peer->lookup = lookup_start(r, peer->host, peer->port, take_addresses, peer);
    }
}
