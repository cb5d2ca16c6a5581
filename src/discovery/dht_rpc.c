#include "discovery/dht_rpc.h"

#include "base/memory.h"
#include "base/random.h"

#include <poll.h>
#include <unistd.h>

enum {
    CALLS_MAX = 1024,
    PINGS_MAX = 160,
    TRANSACTION_SIZE = 4,
    RECEIVED_BYTES_MAX = 2048,
    PACKETS_PER_TURN = 64, /* so that a flood cannot hold the main thread */
};

#define SLOW_MS ((msec)700)
#define TIMEOUT_MS (4 * SECOND_MS)

typedef struct {
    uint8_t transaction[TRANSACTION_SIZE];
    endpoint asked;
    msec sent_at;
    bool is_slow;
    bool is_ping;
    dht_rpc_done *done;
    void *context;
} call;

struct dht_rpc {
    int fd;
    watch *socket_watch;
    watch *timer; /* apart, since a watch's deadline waits while packets keep coming */
    const node_id *own;
    dht_rpc_listener listener;
    log_source log;
    call *calls;
    size_t call_capacity;
    size_t call_count;
    size_t ping_count;
    buffer packet;
};

static msec deadline_of(const call *c)
{
    return c->sent_at + (c->is_slow ? TIMEOUT_MS : SLOW_MS);
}

static void set_timer(dht_rpc *rpc)
{
    msec deadline = NEVER;
    for (size_t i = 0; i < rpc->call_count; i++)
        deadline = MIN(deadline, deadline_of(&rpc->calls[i]));
    watch_set_deadline(rpc->timer, deadline);
}

static void conclude(dht_rpc *rpc, size_t index, dht_outcome outcome, const krpc_message *reply)
{
    call c = rpc->calls[index];
    rpc->calls[index] = rpc->calls[--rpc->call_count];
    rpc->ping_count -= c.is_ping;
    rpc->listener.observed(rpc->listener.context, &c.asked, outcome, reply);
    if (c.done)
        c.done(c.context, &c.asked, outcome, reply);
}

/* Goes backwards, since a concluded call's place is filled from the end. */
static void expire(void *context, int fd, short events)
{
    (void)fd, (void)events;
    dht_rpc *rpc = context;
    msec now = clock_now();
    for (size_t i = rpc->call_count; i-- > 0;) {
        call c = rpc->calls[i]; /* a callback may move the array */
        if (now < deadline_of(&c))
            continue;
        if (c.is_slow) {
            conclude(rpc, i, DHT_TIMED_OUT, NULL);
            continue;
        }
        rpc->calls[i].is_slow = true;
        if (c.done)
            c.done(c.context, &c.asked, DHT_SLOW, NULL);
    }
    set_timer(rpc);
}

static void take_answer(dht_rpc *rpc, const endpoint *from, const krpc_message *answer)
{
    if (answer->transaction.size != TRANSACTION_SIZE)
        return;
    for (size_t i = 0; i < rpc->call_count; i++) {
        call *c = &rpc->calls[i];
        if (memcmp(c->transaction, answer->transaction.data, TRANSACTION_SIZE) == 0 &&
            endpoint_equal(&c->asked, from)) {
            bool refused = answer->kind == KRPC_ERROR;
            conclude(rpc, i, refused ? DHT_REFUSED : DHT_ANSWERED, refused ? NULL : answer);
            return;
        }
    }
}

static void trace(const dht_rpc *rpc, const char *verb, const endpoint *node, const krpc_message *m)
{
    char text[ENDPOINT_TEXT_SIZE];
    if (log_wants(&rpc->log, BT_LOG_TRACE))
        log_write(&rpc->log, BT_LOG_TRACE, "%s %s: %s", verb, endpoint_format(node, text),
                  krpc_name(m));
}

static void receive(void *context, int fd, short events)
{
    (void)events;
    dht_rpc *rpc = context;
    uint8_t packet[RECEIVED_BYTES_MAX];
    krpc_message message;
    for (int i = 0; i < PACKETS_PER_TURN; i++) {
        dht_route route;
        ssize_t size = dht_socket_receive(fd, packet, sizeof packet, &route);
        if (size < 0)
            break;
        if (krpc_reach_of(&route.remote) == SCOPE_NOWHERE ||
            !krpc_parse((span){packet, (size_t)size}, &message))
            continue;
        trace(rpc, "from", &route.remote, &message);
        if (message.kind == KRPC_QUERY)
            rpc->listener.queried(rpc->listener.context, &route, &message);
        else
            take_answer(rpc, &route.remote, &message);
    }
    set_timer(rpc);
}

dht_rpc *dht_rpc_new(reactor *r, int fd, const node_id *own, const dht_rpc_listener *listener,
                     const log_source *log)
{
    dht_rpc *rpc = memory_new(1, sizeof *rpc);
    *rpc = (dht_rpc){.fd = fd, .own = own, .listener = *listener, .log = *log};
    rpc->packet = buffer_make(KRPC_PACKET_BYTES_MAX);
    rpc->socket_watch = watch_start(r, fd, POLLIN, receive, rpc);
    rpc->timer = watch_start(r, -1, 0, expire, rpc);
    return rpc;
}

void dht_rpc_free(dht_rpc *rpc)
{
    free(rpc->calls);
    watch_cancel(rpc->timer);
    watch_cancel(rpc->socket_watch);
    close(rpc->fd);
    buffer_free(&rpc->packet);
    free(rpc);
}

static bool transmit(dht_rpc *rpc, const dht_route *route, krpc_message *message)
{
    message->sender = *rpc->own;
    if (!krpc_write(&rpc->packet, message) ||
        !dht_socket_send(rpc->fd, buffer_span(&rpc->packet), route))
        return false;
    trace(rpc, "to", &route->remote, message);
    return true;
}

bool dht_rpc_ask(dht_rpc *rpc, const endpoint *to, krpc_message *query, dht_rpc_done *done,
                 void *context)
{
    if (rpc->call_count == CALLS_MAX || krpc_reach_of(to) == SCOPE_NOWHERE)
        return false;
    call c = {.asked = *to, .sent_at = clock_now(), .done = done, .context = context};
    c.is_ping = query->method == KRPC_PING;
    random_secret(c.transaction, TRANSACTION_SIZE);
    query->kind = KRPC_QUERY;
    query->transaction = (span){c.transaction, TRANSACTION_SIZE};
    bool sent = transmit(rpc, &(dht_route){.remote = *to}, query);
    query->transaction = (span){0};
    if (!sent)
        return false;
    rpc->calls = memory_grow(rpc->calls, &rpc->call_capacity, rpc->call_count + 1, sizeof c);
    rpc->calls[rpc->call_count++] = c;
    rpc->ping_count += c.is_ping;
    set_timer(rpc);
    return true;
}

void dht_rpc_ping(dht_rpc *rpc, const endpoint *to)
{
    if (rpc->ping_count == PINGS_MAX)
        return;
    for (size_t i = 0; i < rpc->call_count; i++) {
        const call *c = &rpc->calls[i];
        if (!c->is_slow && endpoint_equal(&c->asked, to))
            return;
    }
    dht_rpc_ask(rpc, to, &(krpc_message){.method = KRPC_PING}, NULL, NULL);
}

void dht_rpc_forget(dht_rpc *rpc, const void *context)
{
    for (size_t i = 0; i < rpc->call_count; i++) {
        call *c = &rpc->calls[i];
        if (c->context == context)
            c->done = NULL;
    }
}

void dht_rpc_answer(dht_rpc *rpc, const dht_route *route, const krpc_message *query,
                    krpc_message *answer)
{
    answer->kind = answer->fault.code ? KRPC_ERROR : KRPC_REPLY;
    answer->transaction = query->transaction;
    answer->seen_as = route->remote;
    transmit(rpc, route, answer);
}
