#include "crowd.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>
#include <unistd.h>

#define RECEIVE_SIZE (256 * KIB)
#define BUFFER_MAX (4 * MIB)

static void watch(const crowd *c, const line *l, int operation)
{
    struct epoll_event event = {
        .events = EPOLLIN | (l->awaits_room ? EPOLLOUT : 0),
        .data.ptr = l->owner,
    };
    if (epoll_ctl(c->epoll, operation, l->socket, &event) != 0)
        crowd_fail("cannot watch a socket");
}

line line_open(const crowd *c, int socket, void *owner)
{
    int on = 1;
    setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    line l = {
        .socket = socket,
        .in = buffer_make(BUFFER_MAX),
        .out = buffer_make(BUFFER_MAX),
        .owner = owner,
    };
    watch(c, &l, EPOLL_CTL_ADD);
    return l;
}

void line_close(line *l)
{
    close(l->socket);
    buffer_free(&l->in);
    buffer_free(&l->out);
    *l = (line){.socket = -1};
}

bool line_receive(line *l)
{
    buffer_consume(&l->in, l->parsed);
    l->parsed = 0;
    uint8_t *room = buffer_extend(&l->in, RECEIVE_SIZE);
    if (!room)
        crowd_fail("a peer sent more than can be held");
    ssize_t got = recv(l->socket, room, RECEIVE_SIZE, MSG_DONTWAIT);
    l->in.size -= RECEIVE_SIZE - (size_t)MAX(got, 0);
    return got > 0 || (got < 0 && errno == EAGAIN);
}

bool line_next(line *l, wire_message *message)
{
    span rest = {l->in.data + l->parsed, l->in.size - l->parsed};
    size_t size;
    bt_error error;
    if (wire_parse(rest, message, &size, &error) != BT_OK)
        crowd_fail(error.message);
    if (size > rest.size)
        return false;
    l->parsed += size;
    return true;
}

/* A broken connection takes nothing here, and shows at the next receive. */
static size_t send_some(const line *l, struct iovec *parts, size_t count)
{
    struct msghdr message = {.msg_iov = parts, .msg_iovlen = count};
    ssize_t sent = sendmsg(l->socket, &message, MSG_DONTWAIT | MSG_NOSIGNAL);
    return sent < 0 ? 0 : (size_t)sent;
}

void line_send(line *l, struct iovec *parts, size_t count)
{
    size_t sent = send_some(l, parts, count);
    for (size_t i = 0; i < count; i++) {
        size_t taken = MIN(sent, parts[i].iov_len);
        if (taken < parts[i].iov_len)
            buffer_append(&l->out, (uint8_t *)parts[i].iov_base + taken, parts[i].iov_len - taken);
        sent -= taken;
    }
}

void line_flush(const crowd *c, line *l, bool more)
{
    if (l->out.size > 0)
        buffer_consume(&l->out, send_some(l, &(struct iovec){l->out.data, l->out.size}, 1));
    bool awaits_room = more || l->out.size > 0;
    if (awaits_room != l->awaits_room) {
        l->awaits_room = awaits_room;
        watch(c, l, EPOLL_CTL_MOD);
    }
}
