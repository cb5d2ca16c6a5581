/* A UDP socket that talks to anyone, and answers from the address at which it was asked. On a
 * machine with several addresses, the asker would throw away an answer from any other. */
#pragma once

#include "net/socket.h"
#include "proto/krpc.h"

typedef struct {
    endpoint remote;
    endpoint local; /* without a port; all zeros leaves the choice to the system */
} dht_route;

/* Binds to `*port`, or to any if that is 0, and sets it. Returns -1 with errno set. */
int dht_socket_open(const binding *b, krpc_family family, uint16_t *port);

/* Neither waits. Receiving returns the size, or -1 if there is nothing. */
ssize_t dht_socket_receive(int fd, uint8_t *out, size_t size, dht_route *route);
bool dht_socket_send(int fd, span packet, const dht_route *route);
