#include "swarm/greeting.h"

#include "base/error.h"
#include "proto/client_name.h"

#include <poll.h>

#define CONNECT_TIMEOUT_MS (10 * SECOND_MS)
#define HANDSHAKE_TIMEOUT_MS (10 * SECOND_MS)

static bt_status await_connection(peer *p)
{
    msec deadline = p->now + CONNECT_TIMEOUT_MS;
    struct pollfd watched[] = {{.fd = p->channel.fd, .events = POLLOUT},
                               {.fd = p->member->wake.fd, .events = POLLIN}};
    while (!watched[0].revents) {
        if (peer_check_stop(p) != BT_OK)
            return p->error.status;
        if (p->now >= deadline)
            return error_set(&p->error, BT_NETWORK, "cannot connect: timed out");
        if (poll(watched, 2, clock_timeout(deadline, p->now)) > 0 && watched[1].revents)
            wakeup_clear(&p->member->wake);
        p->now = clock_now();
    }
    p->began_at = p->now;
    return socket_finish_connect(p->channel.fd)
               ? BT_OK
               : error_set(&p->error, BT_NETWORK, "cannot connect: %m");
}

static bt_status send_handshake(peer *p)
{
    wire_handshake ours = {.fast = true, .extensions = true};
    memcpy(ours.info_hash, p->swarm->info_hash, WIRE_ID_SIZE);
    memcpy(ours.peer_id, p->swarm->commons->peer_id, WIRE_ID_SIZE);
    wire_put_handshake(&p->channel.output, &ours);
    return channel_send(&p->channel, p->now, &p->error);
}

bt_status greeting_dial(peer *p)
{
    log_write(&p->log, BT_LOG_TRACE, "dialling");
    p->channel.fd = socket_begin_connect(&p->swarm->commons->binding, &p->member->address);
    if (p->channel.fd < 0)
        return error_set(&p->error, BT_NETWORK, "cannot connect: %m");
    bt_status status = await_connection(p);
    return status == BT_OK ? send_handshake(p) : status;
}

/* Gives up at the first wrong byte, so that a caller who tried encryption can fall back. */
static bt_status await_handshake(peer *p, size_t size)
{
    msec deadline = p->began_at + HANDSHAKE_TIMEOUT_MS;
    bt_status status = BT_OK;
    while (status == BT_OK) {
        span input = channel_input(&p->channel);
        if (!wire_may_be_handshake(input))
            return error_set(&p->error, BT_PROTOCOL, "did not send a BitTorrent handshake");
        if (input.size >= size) {
            uint8_t bytes[WIRE_HANDSHAKE_SIZE] = {0};
            memcpy(bytes, input.data, size);
            p->handshake = wire_parse_handshake(bytes);
            return BT_OK;
        }
        if (peer_check_stop(p) != BT_OK)
            return p->error.status;
        if (p->now >= deadline)
            return error_set(&p->error, BT_NETWORK, "sent no handshake in time");
        bool has_input = channel_wait(&p->channel, deadline, p->now);
        p->now = clock_now();
        status = channel_send(&p->channel, p->now, &p->error);
        if (status == BT_OK && has_input)
            status = channel_receive(&p->channel, size, KIB, p->now, &p->error);
    }
    return status;
}

/* A caller may hold back its id until it has our handshake. */
bt_status greeting_await_caller(peer *p)
{
    return await_handshake(p, WIRE_HANDSHAKE_SIZE - WIRE_ID_SIZE);
}

bt_status greeting_finish(peer *p)
{
    member *m = p->member;
    bt_status status = m->incoming ? send_handshake(p) : BT_OK;
    if (status == BT_OK)
        status = await_handshake(p, WIRE_HANDSHAKE_SIZE);
    if (status != BT_OK)
        return status;
    channel_consume(&p->channel, WIRE_HANDSHAKE_SIZE);
    if (memcmp(p->handshake.info_hash, p->swarm->info_hash, WIRE_ID_SIZE) != 0)
        return error_set(&p->error, BT_PROTOCOL, "answered for another torrent");
    const char *objection = roster_admit(p->swarm, m, p->handshake.peer_id, p->now);
    if (objection)
        return error_set(&p->error, BT_CANCELLED, "%s", objection);
    char client[CLIENT_NAME_SIZE];
    log_write(&p->log, BT_LOG_DETAIL, "connected (%s, %s)", m->incoming ? "incoming" : "outgoing",
              client_name_from_id(p->handshake.peer_id, client));
    return BT_OK;
}
