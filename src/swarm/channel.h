/* A worker's socket with its two buffers.
 *
 * The socket stays in blocking mode, but nothing here blocks on it: two peers stuck in a send would
 * never read again. Only channel_wait() sleeps, and a wake-up ends that too. */
#pragma once

#include "base/buffer.h"
#include "base/clock.h"
#include "base/wakeup.h"
#include "proto/mse.h"
#include "swarm/slab.h"

#include <bittorrent/error.h>

typedef struct {
    int fd;
    wakeup *wake;
    slab *input;
    size_t input_start, input_end;
    bool input_was_filled;
    /* Append to it freely, and cut back only what came since the last channel_send(), which is
     * also where an overflow shows. */
    buffer output;
    size_t output_sent;
    mse_ciphers *ciphers; /* NULL for plaintext */
    size_t output_sealed; /* with ciphers: how much of the output is as the wire will carry it */
    bool is_backed_up;
    msec received_at;
    msec sent_at; /* or when the present output began to wait */
} channel;

/* Takes over `fd`, which may be -1 for now. */
channel channel_make(int fd, wakeup *wake, slab_pool *slabs, msec now);
void channel_close(channel *c);

/* Encrypts all that is appended, and decrypts all that is received, after this call. */
void channel_encrypt(channel *c, const mse_ciphers *ciphers);

/* Sleeps until there is input, room for waiting output, a wake-up, or `deadline`. Returns whether
 * there is input. */
bool channel_wait(channel *c, msec deadline, msec now);

/* Reads what has come. The buffer grows towards `room` while reads fill it, and always holds a
 * message of `needed` bytes. May move the unread input, but spares what others keep. Fails at
 * the end of the stream. */
bt_status channel_receive(channel *c, size_t needed, size_t room, msec now, bt_error *error);

static inline span channel_input(const channel *c)
{
    return (span){c->input->bytes + c->input_start, c->input_end - c->input_start};
}

static inline void channel_consume(channel *c, size_t size)
{
    c->input_start += size;
}

/* Sends what the socket takes, and keeps the rest. Fails if the peer lets output pile up. */
bt_status channel_send(channel *c, msec now, bt_error *error);

static inline size_t channel_unsent(const channel *c)
{
    return c->output.size - c->output_sent;
}

/* Lets the peer take what is left, until `deadline`. Closing at once with unread input would
 * reset the connection, and lose it. */
void channel_linger(channel *c, msec deadline);
