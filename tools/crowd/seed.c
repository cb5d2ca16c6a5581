/* Seeders that answer every request, in order, after a fixed delay. */
#include "crowd.h"

#include "base/memory.h"

#include <stdio.h>
#include <sys/epoll.h>
#include <unistd.h>

enum {
    BATCH_BLOCKS = 16,
    /* Requests for a whole GiB. It is the most that libtorrent would take from `reqq`. */
    QUEUE_MAX = 65535,
};

typedef struct {
    msec due;
    block block;
} request;

typedef struct {
    uint32_t number;
    int listener;
    line line; /* its socket is -1 while the member waits for a peer */
    bool shaken;
    bool extensions;
    bool served;
    msec greeting_due;
    msec unchoke_due;
    request *queue;
    size_t head;
    size_t tail;
} seeder;

typedef struct {
    const crowd *crowd;
    msec delay;
    seeder *members;
    uint32_t connected;
    uint32_t served;
    bool gathered;
} seeding;

/* A member has one peer at a time: epoll reports its listener only while it has none. */
static void watch_listener(const seeding *s, seeder *m, int operation)
{
    struct epoll_event event = {.events = EPOLLIN, .data.ptr = m};
    if (epoll_ctl(s->crowd->epoll, operation, m->listener, &event) != 0)
        crowd_fail("cannot watch a socket");
}

static void await_peer(const seeding *s, seeder *m)
{
    *m = (seeder){
        .number = m->number,
        .listener = m->listener,
        .line.socket = -1,
        .greeting_due = NEVER,
        .unchoke_due = NEVER,
        .queue = m->queue,
    };
    watch_listener(s, m, EPOLL_CTL_ADD);
}

static void admit(const seeding *s, seeder *m)
{
    int socket = accept(m->listener, NULL, NULL);
    if (socket < 0)
        crowd_fail("cannot accept a connection; raise `ulimit -n`");
    watch_listener(s, m, EPOLL_CTL_DEL);
    m->line = line_open(s->crowd, socket, m);
}

static void hang_up(seeding *s, seeder *m)
{
    if (m->shaken && --s->connected == 0)
        s->gathered = false;
    line_close(&m->line);
    await_peer(s, m);
}

static void take_handshake(seeding *s, seeder *m, msec now)
{
    m->shaken = true;
    m->extensions = wire_parse_handshake(m->line.in.data).extensions;
    m->line.parsed = WIRE_HANDSHAKE_SIZE;
    m->greeting_due = now + s->delay;
    if (++s->connected == s->crowd->count && !s->gathered) {
        s->gathered = true;
        s->served = 0;
        printf("gathered %lld\n", (long long)now);
    }
}

static void hear(seeding *s, seeder *m, msec now)
{
    line *l = &m->line;
    /* An encrypted handshake is refused, so that its sender tries a plain one. */
    if (!line_receive(l) || (!m->shaken && !wire_may_be_handshake(buffer_span(&l->in)))) {
        hang_up(s, m);
        return;
    }
    if (!m->shaken && l->in.size >= WIRE_HANDSHAKE_SIZE)
        take_handshake(s, m, now);
    for (wire_message message; m->shaken && line_next(l, &message);) {
        if (message.type == WIRE_INTERESTED)
            m->unchoke_due = now + s->delay;
        if (message.type != WIRE_REQUEST)
            continue;
        if (m->tail - m->head == QUEUE_MAX)
            crowd_fail("a peer has more requests outstanding than it was allowed");
        m->queue[m->tail++ % QUEUE_MAX] = (request){now + s->delay, message.block};
    }
}

static void greet(const crowd *c, seeder *m)
{
    buffer *out = &m->line.out;
    crowd_put_handshake(c, m->number, true, out);
    size_t pieces = (c->payload.size + c->piece_length - 1) / c->piece_length;
    uint8_t *bits = memory_new((pieces + 7) / 8, 1);
    for (size_t i = 0; i < pieces; i++)
        bits[i / 8] |= (uint8_t)(0x80 >> i % 8);
    wire_put(out, &(wire_message){.type = WIRE_BITFIELD, .payload = {bits, (pieces + 7) / 8}});
    free(bits);
    if (m->extensions) {
        char *offer = memory_format("d1:mde4:reqqi%dee", QUEUE_MAX);
        wire_put(out, &(wire_message){.type = WIRE_EXTENDED, .payload = span_of_text(offer)});
        free(offer);
    }
    m->greeting_due = NEVER;
}

static msec request_due(const seeder *m)
{
    return m->head == m->tail ? NEVER : m->queue[m->head % QUEUE_MAX].due;
}

static void send_blocks(seeding *s, seeder *m, msec now)
{
    uint8_t headers[BATCH_BLOCKS][WIRE_PIECE_HEADER_SIZE];
    struct iovec parts[2 * BATCH_BLOCKS];
    size_t count = 0;
    for (size_t i = 0; i < BATCH_BLOCKS && request_due(m) <= now; i++) {
        block b = m->queue[m->head++ % QUEUE_MAX].block;
        wire_frame_piece(headers[i], b);
        parts[count++] = (struct iovec){headers[i], WIRE_PIECE_HEADER_SIZE};
        parts[count++] = (struct iovec){(void *)crowd_block(s->crowd, b).data, b.length};
    }
    line_send(&m->line, parts, count);
    if (!m->served)
        printf("served %u\n", ++s->served);
    m->served = true;
}

/* Returns when it next has something to say, unless an event will tell. */
static msec speak(seeding *s, seeder *m, msec now, bool has_event)
{
    if (m->line.socket < 0 || (m->line.awaits_room && !has_event))
        return NEVER;
    if (m->greeting_due <= now)
        greet(s->crowd, m);
    if (m->unchoke_due <= now && s->gathered) {
        wire_put(&m->line.out, &(wire_message){.type = WIRE_UNCHOKE});
        m->unchoke_due = NEVER;
    }
    if (m->line.out.size == 0 && request_due(m) <= now)
        send_blocks(s, m, now);
    line_flush(s->crowd, &m->line, request_due(m) <= now);
    if (m->line.awaits_room)
        return NEVER;
    return MIN(MIN(m->greeting_due, request_due(m)), s->gathered ? m->unchoke_due : NEVER);
}

static msec take_turn(seeding *s, msec deadline)
{
    struct epoll_event events[EVENTS_MAX];
    int count =
        epoll_wait(s->crowd->epoll, events, EVENTS_MAX, clock_timeout(deadline, clock_now()));
    for (int i = 0; i < count; i++) {
        seeder *m = events[i].data.ptr;
        if (m->line.socket < 0)
            admit(s, m);
        else if (events[i].events != EPOLLOUT)
            hear(s, m, clock_now());
        speak(s, m, clock_now(), true);
    }
    msec now = clock_now();
    msec next = NEVER;
    for (uint32_t i = 0; i < s->crowd->count; i++) {
        msec due = speak(s, &s->members[i], now, false);
        next = MIN(next, due);
    }
    return next;
}

void crowd_seed(const crowd *c, uint16_t port, msec delay)
{
    seeding s = {.crowd = c, .delay = delay, .members = memory_new(c->count, sizeof(seeder))};
    for (uint32_t i = 0; i < c->count; i++) {
        seeder *m = &s.members[i];
        m->number = i;
        m->listener = crowd_socket(c, i, port);
        m->queue = memory_new(QUEUE_MAX, sizeof(request));
        if (listen(m->listener, SOMAXCONN) != 0)
            crowd_fail("cannot listen");
        await_peer(&s, m);
    }
    printf("listening\n");
    for (msec deadline = NEVER;;)
        deadline = take_turn(&s, deadline);
}
