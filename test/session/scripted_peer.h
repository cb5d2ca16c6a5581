/* A peer that does what a test tells it, on the test's own thread. Waiting too long for the other
 * side fails the test; writing to a connection that was closed does not. */
#pragma once

#include "proto/extension.h"
#include "proto/wire.h"
#include "session/node.h"

typedef struct {
    int fd;
    const test_torrent *torrent;
    wire_handshake ours, theirs;
    bool bytewise; /* sends each byte in a packet of its own */
    buffer input;
    size_t parsed;
} scripted_peer;

typedef struct {
    int fd;
    endpoint endpoint;
    char address[ENDPOINT_TEXT_SIZE];
} scripted_listener;

scripted_listener scripted_listen(void);

/* These three only connect. The peer has a fresh id and both extensions. */
scripted_peer scripted_connect(share s);
scripted_peer scripted_connect_from(share s, const char *ip);
scripted_peer scripted_accept(const scripted_listener *l, const test_torrent *torrent);

void scripted_greet(scripted_peer *p);
/* Connects and greets. */
scripted_peer scripted_call(share s);
/* The same, then sends "have all" and "unchoke". */
scripted_peer scripted_call_as_seed(share s);
/* The same, but sends "have none" and "interested", and waits to be unchoked. */
scripted_peer scripted_call_as_leecher(share s);
void scripted_close(scripted_peer *p);

/* False if the connection is closed. */
bool scripted_write(scripted_peer *p, span bytes);
void scripted_send(scripted_peer *p, wire_message message);
void scripted_say(scripted_peer *p, wire_type type);
void scripted_send_about(scripted_peer *p, wire_type type, block b);
void scripted_introduce(scripted_peer *p, extension_handshake handshake);
void scripted_serve(scripted_peer *p, block b);
void scripted_serve_corrupt(scripted_peer *p, block b);

/* False once the connection is closed. A payload lasts until the next call. */
bool scripted_next(scripted_peer *p, wire_message *message);
/* Passes over messages of other types. */
wire_message scripted_await(scripted_peer *p, wire_type type);
/* Fails unless `message` carries the payload's own bytes. */
void scripted_assert_block(const scripted_peer *p, const wire_message *message);

/* Collects the requests that the other side makes in answer to all that was sent so far, and
 * returns how many. Needs BEP 6, and that the other side chokes us. */
size_t scripted_collect_requests(scripted_peer *p, block *out, size_t max);

/* Waits, without reading, until the other side has closed the connection. */
void scripted_await_hang_up(const scripted_peer *p);

/* Both end when the other side closes the connection, and close ours. */
void scripted_serve_to_the_end(scripted_peer *p);
void scripted_await_close(scripted_peer *p);
