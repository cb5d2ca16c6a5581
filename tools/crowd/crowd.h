/* Many plain peers on one thread, each with an address of its own. */
#pragma once

#include "base/clock.h"
#include "proto/wire.h"

#include <netinet/in.h>
#include <sys/uio.h>

enum {
    CROWD_MAX = 1000,
    EVENTS_MAX = 64,
};

typedef struct {
    span payload;
    uint32_t piece_length;
    uint8_t info_hash[WIRE_ID_SIZE];
    uint32_t first_address; /* in host order; the others follow it */
    uint32_t count;
    int epoll;
} crowd;

_Noreturn void crowd_fail(const char *what);

struct sockaddr_in crowd_address(const crowd *c, uint32_t member, uint16_t port);

/* A TCP socket bound to a member's address. */
int crowd_socket(const crowd *c, uint32_t member, uint16_t port);

void crowd_put_handshake(const crowd *c, uint32_t member, bool extensions, buffer *out);

/* Ends the program if the block lies outside the payload. */
span crowd_block(const crowd *c, block b);

/* One connection, which never blocks. */
typedef struct {
    int socket;
    buffer in;
    size_t parsed;
    buffer out; /* what the socket has not taken yet */
    bool awaits_room;
    void *owner; /* comes back with its epoll events */
} line;

line line_open(const crowd *c, int socket, void *owner);
void line_close(line *l);

/* False once the other side has gone. */
bool line_receive(line *l);

/* The next whole message. It is valid until the next receive. */
bool line_next(line *l, wire_message *message);

/* Sends `parts`, for which `out` must be empty, and keeps in `out` what does not fit. */
void line_send(line *l, struct iovec *parts, size_t count);

/* Sends what it can of `out`, and asks for an event if some is left or the caller has `more`. */
void line_flush(const crowd *c, line *l, bool more);

/* Seeds until it is killed. Each answer waits `delay`, and nobody is unchoked until every member
 * has a connection. */
_Noreturn void crowd_seed(const crowd *c, uint16_t port, msec delay);

/* Connects every member to `seeder`. Then each downloads its share of the payload, and compares
 * it. */
void crowd_leech(const crowd *c, struct sockaddr_in seeder);
