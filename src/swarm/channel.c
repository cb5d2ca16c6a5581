#include "swarm/channel.h"

#include "base/error.h"
#include "base/memory.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#define INPUT_FIRST_SIZE (4 * KIB)
#define OUTPUT_MAX (2 * MIB)

channel channel_make(int fd, wakeup *wake, slab_pool *slabs, msec now)
{
    return (channel){.fd = fd,
                     .wake = wake,
                     .input = slab_new(slabs, INPUT_FIRST_SIZE),
                     .output = buffer_make(OUTPUT_MAX),
                     .received_at = now,
                     .sent_at = now};
}

void channel_close(channel *c)
{
    if (c->fd >= 0)
        close(c->fd);
    slab_disown(c->input);
    free(c->ciphers);
    buffer_free(&c->output);
}

void channel_encrypt(channel *c, const mse_ciphers *ciphers)
{
    c->ciphers = memory_copy(ciphers, sizeof *ciphers);
    c->output_sealed = c->output.size;
}

bool channel_wait(channel *c, msec deadline, msec now)
{
    struct pollfd watched[] = {
        {.fd = c->fd, .events = channel_unsent(c) ? POLLIN | POLLOUT : POLLIN},
        {.fd = c->wake->fd, .events = POLLIN},
    };
    if (poll(watched, COUNT_OF(watched), clock_timeout(deadline, now)) <= 0)
        return false;
    if (watched[1].revents)
        wakeup_clear(c->wake);
    return watched[0].revents & ~POLLOUT;
}

static size_t next_input_size(const channel *c, size_t room)
{
    size_t size = c->input_was_filled ? 2 * c->input->size : c->input->size;
    /* Shrinks only by a good step, so that a wavering `room` costs no copying. */
    return size > room && (c->input_was_filled || size > 2 * room) ? room : size;
}

static void make_input_room(channel *c, size_t needed, size_t room)
{
    slab *old = c->input;
    span unread = channel_input(c);
    needed = MAX(needed, unread.size + 1);
    bool is_kept = slab_is_kept(old);
    if (is_kept && c->input_start + needed <= old->size)
        return;
    size_t size = MAX(next_input_size(c, room), needed);
    if (is_kept || size != old->size)
        c->input = slab_new(old->pool, size);
    memmove(c->input->bytes, unread.data, unread.size);
    c->input_start = 0;
    c->input_end = unread.size;
    if (c->input != old)
        slab_disown(old);
}

bt_status channel_receive(channel *c, size_t needed, size_t room, msec now, bt_error *error)
{
    make_input_room(c, needed, room);
    ssize_t size =
        recv(c->fd, c->input->bytes + c->input_end, c->input->size - c->input_end, MSG_DONTWAIT);
    if (size == 0)
        return error_set(error, BT_NETWORK, "closed by the peer");
    if (size < 0)
        return errno == EAGAIN || errno == EINTR ? BT_OK : error_set(error, BT_NETWORK, "%m");
    if (c->ciphers)
        rc4_apply(&c->ciphers->receiving, c->input->bytes + c->input_end, (size_t)size);
    c->input_end += (size_t)size;
    c->input_was_filled = c->input_end == c->input->size;
    c->received_at = now;
    return BT_OK;
}

bt_status channel_send(channel *c, msec now, bt_error *error)
{
    if (c->output.overflowed)
        return error_set(error, BT_PROTOCOL, "does not read what we send");
    if (channel_unsent(c) == 0)
        return BT_OK;
    if (c->ciphers)
        rc4_apply(&c->ciphers->sending, c->output.data + c->output_sealed,
                  c->output.size - c->output_sealed);
    ssize_t size = send(c->fd, c->output.data + c->output_sent, channel_unsent(c),
                        MSG_DONTWAIT | MSG_NOSIGNAL);
    /* A broken connection may still hold input, and shows when that has been read. */
    if (size < 0 && errno != EAGAIN && errno != EINTR)
        size = (ssize_t)channel_unsent(c);
    if (size > 0 || !c->is_backed_up)
        c->sent_at = now;
    c->output_sent += (size_t)MAX(size, 0);
    c->is_backed_up = channel_unsent(c) > 0;
    if (c->output_sent >= channel_unsent(c)) {
        buffer_consume(&c->output, c->output_sent);
        c->output_sent = 0;
    }
    c->output_sealed = c->output.size;
    return BT_OK;
}

void channel_linger(channel *c, msec deadline)
{
    bool shut = false;
    for (msec now = clock_now(); now < deadline; now = clock_now()) {
        if (channel_send(c, now, NULL) != BT_OK)
            return;
        if (!shut && channel_unsent(c) == 0)
            shut = shutdown(c->fd, SHUT_WR) == 0;
        channel_consume(c, channel_input(c).size);
        if (channel_wait(c, deadline, now) &&
            channel_receive(c, 0, c->input->size, now, NULL) != BT_OK)
            return;
    }
}
