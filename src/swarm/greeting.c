#include "swarm/greeting.h"

#include "base/error.h"
#include "base/random.h"
#include "proto/client_name.h"

#include <poll.h>

#define CONNECT_TIMEOUT_MS (10 * SECOND_MS)
#define HANDSHAKE_TIMEOUT_MS (10 * SECOND_MS)

enum {
    /* A caller may hold back its id until it has our handshake. */
    CALLER_OPENING_SIZE = WIRE_HANDSHAKE_SIZE - WIRE_ID_SIZE,
    NO_MSE = 0,
    EITHER_METHOD = MSE_PLAINTEXT | MSE_RC4,
};

typedef struct {
    unsigned usual_offer, fallback_offer; /* when we dial; the same if there is one way only */
    unsigned accepted;                    /* from a caller that opens with MSE */
    mse_method favourite;
    bool accepts_plain;
} rules;

/* "prefer" offers RC4 alone, since libtorrent and aria2c would choose plaintext. */
static const rules RULES[] = {
    [BT_ENCRYPTION_ALLOW] = {NO_MSE, EITHER_METHOD, EITHER_METHOD, MSE_PLAINTEXT, true},
    [BT_ENCRYPTION_PREFER] = {MSE_RC4, NO_MSE, EITHER_METHOD, MSE_RC4, true},
    [BT_ENCRYPTION_REQUIRE] = {MSE_RC4, MSE_RC4, MSE_RC4, MSE_RC4, false},
    [BT_ENCRYPTION_OFF] = {NO_MSE, NO_MSE, NO_MSE, MSE_PLAINTEXT, true},
};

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

static void put_handshake(const peer *p, buffer *out)
{
    const swarm *s = p->swarm;
    wire_handshake ours = {
        .fast = true, .extensions = true, .dht = s->commons->dht_port && !s->is_private};
    memcpy(ours.info_hash, s->info_hash, WIRE_ID_SIZE);
    memcpy(ours.peer_id, s->commons->peer_id, WIRE_ID_SIZE);
    wire_put_handshake(out, &ours);
}

static bt_status send_handshake(peer *p)
{
    put_handshake(p, &p->channel.output);
    return channel_send(&p->channel, p->now, &p->error);
}

static msec handshake_deadline(const peer *p)
{
    return p->began_at + HANDSHAKE_TIMEOUT_MS;
}

/* Sleeps once, and takes what came into a buffer of up to `room` bytes. */
static bt_status receive_more(peer *p, size_t room)
{
    if (peer_check_stop(p) != BT_OK)
        return p->error.status;
    if (p->now >= handshake_deadline(p))
        return error_set(&p->error, BT_NETWORK, "sent no handshake in time");
    bool has_input = channel_wait(&p->channel, handshake_deadline(p), p->now);
    p->now = clock_now();
    bt_status status = channel_send(&p->channel, p->now, &p->error);
    return status == BT_OK && has_input ? channel_receive(&p->channel, 0, room, p->now, &p->error)
                                        : status;
}

/* Waits for `size` bytes, or for the first that does not fit a BitTorrent handshake. */
static bt_status await_opening(peer *p, size_t size)
{
    bt_status status = BT_OK;
    while (status == BT_OK && channel_input(&p->channel).size < size &&
           wire_may_be_handshake(channel_input(&p->channel)))
        status = receive_more(p, KIB);
    return status;
}

/* Gives up at the first wrong byte, so that a caller who tried encryption can fall back. */
static bt_status await_handshake(peer *p, size_t size)
{
    bt_status status = await_opening(p, size);
    if (status != BT_OK)
        return status;
    span input = channel_input(&p->channel);
    if (!wire_may_be_handshake(input))
        return error_set(&p->error, BT_PROTOCOL, "did not send a BitTorrent handshake");
    uint8_t bytes[WIRE_HANDSHAKE_SIZE] = {0};
    memcpy(bytes, input.data, size);
    p->handshake = wire_parse_handshake(bytes);
    return BT_OK;
}

static mse_secrets make_secrets(void)
{
    mse_secrets secrets;
    random_secret(&secrets, sizeof secrets);
    secrets.padding_size %= MSE_PADDING_MAX + 1;
    secrets.inner_padding_size %= MSE_PADDING_MAX + 1;
    return secrets;
}

/* Runs the handshake of MSE to its end, and sets the channel to the method agreed. */
static bt_status negotiate(peer *p, mse *m)
{
    channel *c = &p->channel;
    for (;;) {
        size_t used;
        bt_status status = mse_read(m, c->input->bytes + c->input_start, channel_input(c).size,
                                    &used, &c->output, &p->error);
        channel_consume(c, used);
        if (status == BT_OK)
            status = channel_send(c, p->now, &p->error);
        if (status == BT_OK && mse_agreed(m))
            break;
        if (status == BT_OK)
            status = receive_more(p, MSE_UNREAD_MAX);
        if (status != BT_OK)
            return status;
    }
    if (mse_agreed(m)->method == MSE_RC4)
        channel_encrypt(c, &mse_agreed(m)->ciphers);
    return BT_OK;
}

static bt_status open_encrypted(peer *p, unsigned offered)
{
    buffer handshake = buffer_make(WIRE_HANDSHAKE_SIZE);
    put_handshake(p, &handshake);
    mse_secrets secrets = make_secrets();
    mse *m = mse_dial(&secrets, p->swarm->info_hash, offered, buffer_span(&handshake),
                      &p->channel.output);
    buffer_free(&handshake);
    bt_status status = negotiate(p, m);
    mse_free(m);
    return status;
}

/* Sets `*refused` if the peer took the connection, but not this way of opening it. */
static bt_status dial_once(peer *p, const rules *r, bool *refused)
{
    unsigned offered = p->member->way == DIAL_FALLBACK ? r->fallback_offer : r->usual_offer;
    *refused = false;
    log_write(&p->log, BT_LOG_TRACE, offered ? "dialling, encrypted" : "dialling");
    p->channel.fd = socket_begin_connect(&p->swarm->commons->binding, &p->member->address);
    if (p->channel.fd < 0)
        return error_set(&p->error, BT_NETWORK, "cannot connect: %m");
    bt_status status = await_connection(p);
    if (status != BT_OK)
        return status;
    status = offered ? open_encrypted(p, offered) : send_handshake(p);
    if (status == BT_OK)
        status = await_handshake(p, WIRE_GREETING_SIZE);
    *refused = status != BT_OK && status != BT_CANCELLED;
    return status;
}

static void change_way(member *m)
{
    m->way = m->way == DIAL_FALLBACK ? DIAL_USUAL : DIAL_FALLBACK;
}

bt_status greeting_dial(peer *p)
{
    const rules *r = &RULES[p->swarm->commons->encryption];
    bool refused;
    bt_status status = dial_once(p, r, &refused);
    if (!refused || r->fallback_offer == r->usual_offer)
        return status;
    change_way(p->member);
    /* A silent peer has held its place long enough. It gets the other way on its next turn. */
    if (p->now >= handshake_deadline(p))
        return status;

    log_write(&p->log, BT_LOG_DETAIL, "broke off the handshake (%s); dialling the other way",
              p->error.message);
    channel_close(&p->channel);
    p->channel = channel_make(-1, &p->member->wake, p->swarm->commons->slabs, p->now);
    status = dial_once(p, r, &refused);
    if (status != BT_OK)
        change_way(p->member);
    return status;
}

static bt_status answer_encrypted(peer *p, const rules *r, mse_finder *find, void *context)
{
    mse_secrets secrets = make_secrets();
    mse *m = mse_answer(&secrets, r->accepted, r->favourite, find, context);
    bt_status status = negotiate(p, m);
    if (status == BT_OK)
        status = await_handshake(p, CALLER_OPENING_SIZE);
    if (status == BT_OK &&
        memcmp(p->handshake.info_hash, mse_agreed(m)->info_hash, WIRE_ID_SIZE) != 0)
        status = error_set(&p->error, BT_PROTOCOL, "encrypted for one torrent, and named another");
    mse_free(m);
    return status;
}

bt_status greeting_await_caller(peer *p, bt_encryption policy, mse_finder *find, void *context)
{
    const rules *r = &RULES[policy];
    bt_status status = await_opening(p, WIRE_GREETING_SIZE);
    if (status != BT_OK)
        return status;
    bool is_plain = wire_may_be_handshake(channel_input(&p->channel));
    if (is_plain && !r->accepts_plain)
        return error_set(&p->error, BT_PROTOCOL, "did not encrypt, which we require");
    return is_plain || !r->accepted ? await_handshake(p, CALLER_OPENING_SIZE)
                                    : answer_encrypted(p, r, find, context);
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
    m->encrypted = p->channel.ciphers != NULL;
    const char *objection = roster_admit(p->swarm, m, p->handshake.peer_id, p->now);
    if (objection)
        return error_set(&p->error, BT_CANCELLED, "%s", objection);
    char client[CLIENT_NAME_SIZE];
    log_write(&p->log, BT_LOG_DETAIL, "connected (%s, %s, %s)",
              m->incoming ? "incoming" : "outgoing", m->encrypted ? "encrypted" : "plaintext",
              client_name_from_id(p->handshake.peer_id, client));
    return BT_OK;
}
