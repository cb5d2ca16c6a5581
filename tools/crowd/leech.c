/* Leechers that each fetch one share of the payload, and stay until all have theirs. */
#include "crowd.h"

#include "base/memory.h"

#include <stdio.h>
#include <sys/epoll.h>

enum {
    QUEUE_BLOCKS = 128,
    PATIENCE_MS = 30000,
};

typedef struct {
    line line;
    bool choked;
    size_t first; /* its share, in blocks from the payload's start */
    size_t end;
    size_t next;
    size_t outstanding;
    size_t missing;
} leecher;

typedef struct {
    const crowd *crowd;
    bool *arrived; /* by block */
    size_t missing;
} leeching;

static block block_at(const crowd *c, size_t number)
{
    size_t offset = number * WIRE_BLOCK_SIZE;
    return (block){(uint32_t)(offset / c->piece_length), (uint32_t)(offset % c->piece_length),
                   (uint32_t)MIN(WIRE_BLOCK_SIZE, c->payload.size - offset)};
}

static void dial(const crowd *c, leecher *m, uint32_t number, struct sockaddr_in seeder)
{
    int socket = crowd_socket(c, number, 0);
    struct timeval patience = {.tv_sec = PATIENCE_MS / SECOND_MS};
    setsockopt(socket, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    if (connect(socket, (struct sockaddr *)&seeder, sizeof seeder) != 0)
        crowd_fail("cannot connect to the seeder");
    m->line = line_open(c, socket, m);
    crowd_put_handshake(c, number, false, &m->line.out);
    line_flush(c, &m->line, false);
    uint8_t answer[WIRE_HANDSHAKE_SIZE];
    if (recv(socket, answer, sizeof answer, MSG_WAITALL) != (ssize_t)sizeof answer)
        crowd_fail("the seeder did not take every member; raise its peer limit");
}

static void take_block(leeching *s, leecher *m, const wire_message *message)
{
    const crowd *c = s->crowd;
    span truth = crowd_block(c, message->block);
    size_t number = (size_t)(truth.data - c->payload.data) / WIRE_BLOCK_SIZE;
    if (number < m->first || number >= m->end || !block_equal(message->block, block_at(c, number)))
        crowd_fail("the seeder sent a block that was not asked for");
    if (memcmp(truth.data, message->payload.data, truth.size) != 0)
        crowd_fail("the seeder sent a wrong byte");
    if (m->outstanding > 0)
        m->outstanding--;
    if (s->arrived[number])
        return;
    s->arrived[number] = true;
    s->missing--;
    if (--m->missing == 0)
        wire_put(&m->line.out, &(wire_message){.type = WIRE_NOT_INTERESTED});
}

static void ask(const leeching *s, leecher *m)
{
    if (m->choked || m->outstanding > QUEUE_BLOCKS / 2)
        return;
    for (; m->next < m->end && m->outstanding < QUEUE_BLOCKS; m->next++) {
        if (s->arrived[m->next])
            continue;
        wire_put(&m->line.out,
                 &(wire_message){.type = WIRE_REQUEST, .block = block_at(s->crowd, m->next)});
        m->outstanding++;
    }
}

static void hear(leeching *s, leecher *m)
{
    if (!line_receive(&m->line))
        crowd_fail("the seeder dropped a member");
    for (wire_message message; line_next(&m->line, &message);) {
        if (message.type == WIRE_PIECE) {
            take_block(s, m, &message);
        } else if (message.type == WIRE_UNCHOKE) {
            m->choked = false;
        } else if (message.type == WIRE_CHOKE) {
            m->choked = true;
            m->next = m->first;
            m->outstanding = 0;
        }
    }
    ask(s, m);
    line_flush(s->crowd, &m->line, false);
}

void crowd_leech(const crowd *c, struct sockaddr_in seeder)
{
    size_t blocks = (c->payload.size + WIRE_BLOCK_SIZE - 1) / WIRE_BLOCK_SIZE;
    leeching s = {.crowd = c, .arrived = memory_new(blocks, sizeof(bool)), .missing = blocks};
    leecher *members = memory_new(c->count, sizeof *members);
    msec start = clock_now();
    for (uint32_t i = 0; i < c->count; i++) {
        size_t first = blocks * i / c->count;
        size_t end = blocks * (i + 1) / c->count;
        members[i] = (leecher){
            .choked = true, .first = first, .end = end, .next = first, .missing = end - first};
        dial(c, &members[i], i, seeder);
    }
    msec gathered = clock_now();
    for (uint32_t i = 0; i < c->count; i++) {
        wire_put(&members[i].line.out, &(wire_message){.type = WIRE_INTERESTED});
        line_flush(c, &members[i].line, false);
    }
    while (s.missing > 0) {
        struct epoll_event events[EVENTS_MAX];
        int count = epoll_wait(c->epoll, events, EVENTS_MAX, PATIENCE_MS);
        if (count == 0)
            crowd_fail("the seeder has stopped sending");
        for (int i = 0; i < count; i++)
            hear(&s, events[i].data.ptr);
    }
    printf("%lld %lld\n", (long long)(gathered - start), (long long)(clock_now() - start));
    for (uint32_t i = 0; i < c->count; i++)
        line_close(&members[i].line);
    free(members);
    free(s.arrived);
}
