#include "session/scripted_peer.h"

#include "base/memory.h"
#include "net/socket.h"

#include <poll.h>
#include <unistd.h>

static void await_ready(int fd, short events)
{
    struct pollfd watched = {.fd = fd, .events = events};
    if (poll(&watched, 1, (int)PATIENCE_MS) != 1)
        ck_abort_msg("the scripted peer waited in vain");
}

static binding bound_to(const char *ip)
{
    binding b;
    bt_error error;
    ck_assert_msg(binding_parse(ip, &b, &error) == BT_OK, "%s", error.message);
    return b;
}

scripted_listener scripted_listen(void)
{
    binding b = bound_to("127.0.0.1");
    scripted_listener l = {.endpoint = b.address};
    ck_assert_int_eq(socket_listen(&b, &l.endpoint.port, &l.fd, NULL), BT_OK);
    endpoint_format(&l.endpoint, l.address);
    return l;
}

static scripted_peer make_peer(int fd, const test_torrent *torrent)
{
    ck_assert_int_ge(fd, 0);
    scripted_peer p = {.fd = fd,
                       .torrent = torrent,
                       .ours = {.fast = true, .extensions = true},
                       .input = buffer_make(4 * MIB)};
    memcpy(p.ours.info_hash, torrent->facts->info_hash, WIRE_ID_SIZE);
    random_secret(p.ours.peer_id, WIRE_ID_SIZE);
    return p;
}

scripted_peer scripted_connect_from(share s, const char *ip)
{
    binding b = bound_to(ip);
    endpoint remote = node_endpoint(s.node);
    scripted_peer p = make_peer(socket_begin_connect(&b, &remote), s.torrent);
    await_ready(p.fd, POLLOUT);
    ck_assert(socket_finish_connect(p.fd));
    return p;
}

scripted_peer scripted_connect(share s)
{
    return scripted_connect_from(s, "127.0.0.1");
}

scripted_peer scripted_accept(const scripted_listener *l, const test_torrent *torrent)
{
    endpoint remote;
    await_ready(l->fd, POLLIN);
    return make_peer(socket_accept(l->fd, &remote), torrent);
}

void scripted_close(scripted_peer *p)
{
    close(p->fd);
    buffer_free(&p->input);
}

bool scripted_write(scripted_peer *p, span bytes)
{
    for (size_t done = 0; done < bytes.size;) {
        await_ready(p->fd, POLLOUT);
        ssize_t sent = send(p->fd, bytes.data + done, p->bytewise ? 1 : bytes.size - done,
                            MSG_NOSIGNAL | MSG_DONTWAIT);
        if (sent < 0)
            return false;
        done += (size_t)sent;
    }
    return true;
}

static bool read_more(scripted_peer *p)
{
    uint8_t chunk[32 * 1024];
    await_ready(p->fd, POLLIN);
    ssize_t size = recv(p->fd, chunk, sizeof chunk, 0);
    return size > 0 && buffer_append(&p->input, chunk, (size_t)size);
}

void scripted_greet(scripted_peer *p)
{
    buffer out = buffer_make(KIB);
    wire_put_handshake(&out, &p->ours);
    scripted_write(p, buffer_span(&out));
    buffer_free(&out);
    while (p->input.size < WIRE_HANDSHAKE_SIZE)
        ck_assert_msg(read_more(p), "closed before its handshake");
    p->theirs = wire_parse_handshake(p->input.data);
    p->parsed = WIRE_HANDSHAKE_SIZE;
}

scripted_peer scripted_call(share s)
{
    scripted_peer p = scripted_connect(s);
    scripted_greet(&p);
    return p;
}

scripted_peer scripted_call_as_seed(share s)
{
    scripted_peer p = scripted_call(s);
    scripted_say(&p, WIRE_HAVE_ALL);
    scripted_say(&p, WIRE_UNCHOKE);
    return p;
}

scripted_peer scripted_call_as_leecher(share s)
{
    scripted_peer p = scripted_call(s);
    scripted_say(&p, WIRE_HAVE_NONE);
    scripted_say(&p, WIRE_INTERESTED);
    scripted_await(&p, WIRE_UNCHOKE);
    return p;
}

void scripted_send(scripted_peer *p, wire_message message)
{
    buffer out = buffer_make(2 * MIB);
    wire_put(&out, &message);
    scripted_write(p, buffer_span(&out));
    buffer_free(&out);
}

void scripted_say(scripted_peer *p, wire_type type)
{
    scripted_send(p, (wire_message){.type = type});
}

void scripted_send_about(scripted_peer *p, wire_type type, block b)
{
    scripted_send(p, (wire_message){.type = type, .block = b});
}

void scripted_introduce(scripted_peer *p, extension_handshake handshake)
{
    buffer payload = buffer_make(KIB);
    extension_put_handshake(&payload, &handshake);
    scripted_send(p, (wire_message){.type = WIRE_EXTENDED, .payload = buffer_span(&payload)});
    buffer_free(&payload);
}

static const uint8_t *bytes_of(const scripted_peer *p, block b)
{
    return p->torrent->payload + (size_t)b.piece * p->torrent->facts->piece_length + b.begin;
}

void scripted_serve(scripted_peer *p, block b)
{
    scripted_send(p, (wire_message){WIRE_PIECE, b, .payload = {bytes_of(p, b), b.length}});
}

void scripted_serve_corrupt(scripted_peer *p, block b)
{
    uint8_t *bytes = memory_copy(bytes_of(p, b), b.length);
    bytes[b.length / 2] ^= 1;
    scripted_send(p, (wire_message){WIRE_PIECE, b, .payload = {bytes, b.length}});
    free(bytes);
}

bool scripted_next(scripted_peer *p, wire_message *message)
{
    buffer_consume(&p->input, p->parsed);
    do {
        bt_error error;
        if (wire_parse(buffer_span(&p->input), message, &p->parsed, &error) != BT_OK)
            ck_abort_msg("%s", error.message);
        if (p->parsed <= p->input.size)
            return true;
    } while (read_more(p));
    p->parsed = 0;
    return false;
}

wire_message scripted_await(scripted_peer *p, wire_type type)
{
    wire_message message;
    do
        ck_assert_msg(scripted_next(p, &message), "closed before \"%s\"", wire_type_name(type));
    while (message.type != type);
    return message;
}

void scripted_assert_block(const scripted_peer *p, const wire_message *message)
{
    ck_assert(memcmp(message->payload.data, bytes_of(p, message->block), message->payload.size) ==
              0);
}

/* A reject proves that all before its request was read. It may overtake the answers to that, but a
 * second reject cannot. */
size_t scripted_collect_requests(scripted_peer *p, block *out, size_t max)
{
    size_t count = 0;
    for (int round = 0; round < 2; round++) {
        scripted_send_about(p, WIRE_REQUEST, (block){0, 0, 1});
        for (wire_message message = {0}; message.type != WIRE_REJECT;) {
            ck_assert_msg(scripted_next(p, &message), "closed before \"reject\"");
            if (message.type == WIRE_REQUEST) {
                ck_assert_msg(count < max, "more than %zu requests", max);
                out[count++] = message.block;
            }
        }
    }
    return count;
}

void scripted_serve_to_the_end(scripted_peer *p)
{
    for (wire_message message; scripted_next(p, &message);)
        if (message.type == WIRE_REQUEST)
            scripted_serve(p, message.block);
    scripted_close(p);
}

void scripted_await_hang_up(const scripted_peer *p)
{
    await_ready(p->fd, POLLRDHUP);
}

void scripted_await_close(scripted_peer *p)
{
    while (read_more(p))
        buffer_consume(&p->input, p->input.size);
    scripted_close(p);
}
