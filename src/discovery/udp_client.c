#include "discovery/udp_client.h"

#include "base/error.h"
#include "base/memory.h"
#include "base/random.h"
#include "net/lookup.h"
#include "proto/tracker_udp.h"

#include <errno.h>
#include <poll.h>
#include <sys/queue.h>
#include <unistd.h>

enum {
    CONNECTION_LIFE_MS = 60000,
    /* Both double with each send. An announce waits longer, as a copy may be counted twice. */
    CONNECT_RESEND_MS = 1000,
    ANNOUNCE_RESEND_MS = 3000,
    RESEND_DOUBLINGS_MAX = 3,
    IDLE_ROUTES_MAX = 16,
    RESPONSE_BYTES_MAX = 8192,
    PACKETS_PER_WAKE_MAX = 64,
};

/* A packet that is sent until it is answered. */
typedef struct {
    uint32_t transaction;
    unsigned sends;
    msec due_at;
} exchange;

/* The way to one host and port. */
typedef struct route {
    TAILQ_ENTRY(route) siblings;
    TAILQ_HEAD(, udp_call) calls;
    udp_client *client;
    char host[HOST_NAME_SIZE];
    uint16_t port;
    lookup *lookup; /* NULL once the addresses are known */
    endpoint addresses[LOOKUP_ADDRESSES_MAX];
    size_t address_count;
    size_t address;  /* the one in use */
    size_t refusals; /* since the last answer */
    int fd;
    watch *watch;
    exchange connect;
    uint64_t connection_id;
    msec connected_until;
} route;

struct udp_call {
    TAILQ_ENTRY(udp_call) siblings;
    route *route; /* NULL once the result is filled */
    buffer packet;
    exchange announce;
    bool was_refused;
    announce_result *result;
};

struct udp_client {
    reactor *reactor;
    TAILQ_HEAD(, route) routes; /* the most recently used first */
    msec now;                   /* the last that a caller gave */
};

static exchange exchange_make(void)
{
    exchange e = {0};
    random_secret(&e.transaction, sizeof e.transaction);
    return e;
}

static void detach(udp_call *call)
{
    TAILQ_REMOVE(&call->route->calls, call, siblings);
    call->route = NULL;
}

static void close_socket(route *r)
{
    watch_cancel(r->watch);
    if (r->fd >= 0)
        close(r->fd);
    r->watch = NULL;
    r->fd = -1;
    r->connected_until = 0;
}

static void route_free(route *r)
{
    TAILQ_REMOVE(&r->client->routes, r, siblings);
    if (r->lookup)
        lookup_cancel(r->lookup);
    close_socket(r);
    free(r);
}

/* Ends every call on the route, and frees it. */
static void route_fail(route *r, const char *failure)
{
    for (udp_call *call; (call = TAILQ_FIRST(&r->calls));) {
        call->result->outcome = call->announce.sends > 1 ? ANNOUNCE_LOST : ANNOUNCE_UNREACHED;
        error_set(&call->result->error, BT_NETWORK, "%s", failure);
        detach(call);
    }
    /* The calls' owners may have had their step already. */
    reactor_wake(r->client->reactor);
    route_free(r);
}

static void turn_to_next_address(route *r)
{
    close_socket(r);
    r->address = (r->address + 1) % r->address_count;
}

/* The address in use failed with errno. Returns false, having freed the route, if all have. */
static bool survive_refusal(route *r)
{
    if (++r->refusals < r->address_count) {
        turn_to_next_address(r);
        r->connect = exchange_make();
        return true;
    }
    bt_error error;
    error_set(&error, BT_NETWORK, "cannot connect: %m");
    route_fail(r, error.message);
    return false;
}

static bool is_group(const route *r)
{
    return endpoint_is_multicast(&r->addresses[r->address]);
}

/* A group is answered from a member's own address, which a connected socket would not hear. That
 * leaves the random transaction id to tell the answer from a stranger's packet. */
static int open_socket(const route *r)
{
    const binding *b = reactor_binding(r->client->reactor);
    const endpoint *remote = &r->addresses[r->address];
    if (is_group(r))
        return socket_open(b, endpoint_is_v4(remote) ? AF_INET : AF_INET6, SOCK_DGRAM);
    return socket_connect_udp(b, remote);
}

static ssize_t send_packet(const route *r, const buffer *packet)
{
    if (!is_group(r))
        return send(r->fd, packet->data, packet->size, 0);
    struct sockaddr_storage group;
    socklen_t size = socket_address_of(&r->addresses[r->address], &group);
    return sendto(r->fd, packet->data, packet->size, 0, (struct sockaddr *)&group, size);
}

/* A full queue counts as a packet lost on the way. */
static bool transmit(route *r, exchange *e, const buffer *packet, msec first_wait)
{
    if (send_packet(r, packet) < 0 && errno != EAGAIN && errno != ENOBUFS)
        return false;
    e->due_at = r->client->now + (first_wait << MIN(e->sends, RESEND_DOUBLINGS_MAX));
    e->sends++;
    return true;
}

static void receive(void *context, int fd, short events);

static bool send_connect(route *r)
{
    if (r->connect.sends > 0 && r->address_count > 1)
        turn_to_next_address(r);
    if (r->fd < 0) {
        r->fd = open_socket(r);
        if (r->fd < 0)
            return false;
        r->watch = watch_start(r->client->reactor, r->fd, POLLIN, receive, r);
    }
    buffer packet = buffer_make(TRACKER_UDP_REQUEST_BYTES_MAX);
    tracker_udp_put_connect(&packet, r->connect.transaction);
    bool sent = transmit(r, &r->connect, &packet, CONNECT_RESEND_MS);
    buffer_free(&packet);
    return sent;
}

static bool is_connected(const route *r)
{
    return r->client->now < r->connected_until;
}

/* Returns false with errno set if the address in use cannot be reached. */
static bool send_due_packets(route *r)
{
    msec now = r->client->now;
    if (!is_connected(r))
        return now < r->connect.due_at || send_connect(r);
    for (udp_call *call = TAILQ_FIRST(&r->calls); call; call = TAILQ_NEXT(call, siblings)) {
        if (now < call->announce.due_at)
            continue;
        tracker_udp_set_connection(&call->packet, r->connection_id);
        if (!transmit(r, &call->announce, &call->packet, ANNOUNCE_RESEND_MS))
            return false;
    }
    return true;
}

/* Gives the reply away if a call takes it. Returns false if the route was freed. */
static bool accept_response(route *r, tracker_udp_response *response)
{
    bool for_connect = r->connect.sends > 0 && response->transaction == r->connect.transaction;
    if (for_connect && response->reply.refused) {
        route_fail(r, response->reply.text);
        return false;
    }
    if (for_connect && response->connected) {
        r->connection_id = response->connection_id;
        r->connected_until = r->client->now + CONNECTION_LIFE_MS;
        r->connect = exchange_make();
        r->refusals = 0;
    }
    udp_call *call = TAILQ_FIRST(&r->calls);
    while (call && call->announce.transaction != response->transaction)
        call = TAILQ_NEXT(call, siblings);
    if (!call || response->connected)
        return true;
    /* The refusal may be about the connection id, which no standard text tells. */
    if (response->reply.refused)
        r->connected_until = 0;
    /* In a group it may come from a new master, so the call gets one more try with a new id. */
    if (response->reply.refused && is_group(r) && !call->was_refused) {
        call->was_refused = true;
        call->announce.due_at = 0;
        return true;
    }
    call->result->outcome = ANNOUNCE_ANSWERED;
    call->result->reply = response->reply;
    response->reply = tracker_reply_make();
    detach(call);
    return true;
}

static void receive(void *context, int fd, short events)
{
    (void)events;
    route *r = context;
    for (int i = 0; i < PACKETS_PER_WAKE_MAX; i++) {
        uint8_t bytes[RESPONSE_BYTES_MAX];
        ssize_t size = recv(fd, bytes, sizeof bytes, 0);
        if (size < 0) {
            if (errno != EAGAIN)
                survive_refusal(r);
            return;
        }
        tracker_udp_response response;
        bool over_v4 = endpoint_is_v4(&r->addresses[r->address]);
        if (!tracker_udp_parse((span){bytes, (size_t)size}, over_v4, &response))
            continue;
        bool alive = accept_response(r, &response);
        tracker_reply_free(&response.reply);
        if (!alive)
            return;
    }
}

static void take_addresses(void *context, const endpoint *found, size_t count, const char *failure)
{
    route *r = context;
    r->lookup = NULL;
    if (count == 0) {
        route_fail(r, failure);
        return;
    }
    memcpy(r->addresses, found, count * sizeof *found);
    r->address_count = count;
}

/* An idle route is worth its socket only while its connection id lasts. */
static bool is_spent(const route *r)
{
    return TAILQ_EMPTY(&r->calls) && !is_connected(r);
}

static void prune_routes(udp_client *client)
{
    size_t idle = 0;
    for (route *r = TAILQ_FIRST(&client->routes), *next; r; r = next) {
        next = TAILQ_NEXT(r, siblings);
        if (is_spent(r) || (TAILQ_EMPTY(&r->calls) && ++idle > IDLE_ROUTES_MAX))
            route_free(r);
    }
}

static route *route_to(udp_client *client, const tracker_udp_url *url)
{
    route *r = TAILQ_FIRST(&client->routes);
    while (r && (is_spent(r) || r->port != url->port || strcmp(r->host, url->host) != 0))
        r = TAILQ_NEXT(r, siblings);
    if (r) {
        TAILQ_REMOVE(&client->routes, r, siblings);
    } else {
        r = memory_new(1, sizeof *r);
        *r = (route){.client = client, .port = url->port, .fd = -1, .connect = exchange_make()};
        TAILQ_INIT(&r->calls);
        memcpy(r->host, url->host, sizeof r->host);
        r->lookup = lookup_start(client->reactor, r->host, r->port, take_addresses, r);
    }
    TAILQ_INSERT_HEAD(&client->routes, r, siblings);
    return r;
}

udp_client *udp_client_new(reactor *r)
{
    udp_client *client = memory_new(1, sizeof *client);
    client->reactor = r;
    TAILQ_INIT(&client->routes);
    return client;
}

void udp_client_free(udp_client *client)
{
    client->now = NEVER;
    prune_routes(client);
    free(client);
}

udp_call *udp_call_start(udp_client *client, const char *url, const tracker_request *request,
                         announce_result *result, msec now)
{
    client->now = now;
    udp_call *call = memory_new(1, sizeof *call);
    call->packet = buffer_make(TRACKER_UDP_REQUEST_BYTES_MAX);
    call->announce = exchange_make();
    call->result = result;
    tracker_udp_url parts;
    bool parsed = tracker_udp_parse_url(url, &parts);
    if (parsed)
        tracker_udp_put_announce(&call->packet, call->announce.transaction, request, parts.path);
    if (!parsed || call->packet.overflowed) {
        result->outcome = ANNOUNCE_UNREACHED;
        error_set(&result->error, BT_INVALID, "the URL is %s",
                  parsed ? "too long for a packet" : "not of the form udp://HOST:PORT");
        return call;
    }
    call->route = route_to(client, &parts);
    TAILQ_INSERT_TAIL(&call->route->calls, call, siblings);
    prune_routes(client);
    return call;
}

msec udp_call_step(udp_call *call, msec now)
{
    route *r = call->route;
    if (!r || r->lookup)
        return NEVER;
    r->client->now = now;
    while (!send_due_packets(r))
        if (!survive_refusal(r))
            return NEVER;
    return is_connected(r) ? call->announce.due_at : r->connect.due_at;
}

bool udp_call_was_sent(const udp_call *call)
{
    return call->announce.sends > 0;
}

void udp_call_free(udp_call *call)
{
    route *r = call->route;
    if (r) {
        detach(call);
        /* Silence may mean a stale id or address, so the next call begins afresh. */
        if (TAILQ_EMPTY(&r->calls))
            route_free(r);
    }
    buffer_free(&call->packet);
    free(call);
}
