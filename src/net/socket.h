/* Every socket is made here, so that every socket obeys --bind. All are close-on-exec. */
#pragma once

#include "proto/endpoint.h"

#include <bittorrent/error.h>

#include <net/if.h>
#include <netinet/in.h>
#include <sys/socket.h>

/* Where traffic may enter and leave. A plain value; all zeros is "anywhere". */
typedef struct {
    char interface[IF_NAMESIZE]; /* or "" */
    bool has_address;
    endpoint address;
} binding;

/* Room for the note of where a datagram arrived, or is to leave. */
typedef union {
    char bytes[CMSG_SPACE(sizeof(struct in6_pktinfo))];
    struct cmsghdr header;
} socket_control;

/* `text` is an address of this machine, an interface's name, or NULL. Fails with BT_INVALID. */
bt_status binding_parse(const char *text, binding *out, bt_error *error);

/* False if the binding's address is of the other family. */
bool binding_reaches(const binding *b, const endpoint *remote);

/* Listens on TCP `*port`, or on any if that is 0, for both families where the binding and the
 * system allow, and sets `*port`. The listener does not block. Fails with BT_NETWORK and errno. */
bt_status socket_listen(const binding *b, uint16_t *port, int *fd, bt_error *error);

/* Returns a blocking socket with TCP_NODELAY, or -1 with errno set. */
int socket_accept(int listener, endpoint *remote);

/* Begins to connect, and returns the socket or -1 with errno set. Poll for POLLOUT, then call
 * socket_finish_connect(). */
int socket_begin_connect(const binding *b, const endpoint *remote);

/* Makes the socket blocking, with TCP_NODELAY. Returns false with errno set if it failed. */
bool socket_finish_connect(int fd);

/* A socket of `type` that does not block and obeys the binding, for a caller that connects it
 * itself. Returns -1 with errno set, also if the bound interface or address is gone. */
int socket_open(const binding *b, int family, int type);

/* A UDP socket that does not block and hears only `remote`, or -1 with errno set. */
int socket_connect_udp(const binding *b, const endpoint *remote);

/* False, with errno set, on failure. */
bool socket_set_option(int fd, int level, int option, int value);

/* Sends a datagram from one of this machine's addresses, through the interface of that index. Where
 * the address is unspecified or the index 0, the system chooses. False, with errno set, on failure.
 */
bool socket_send_from(int fd, span datagram, const endpoint *to, const endpoint *from,
                      unsigned interface);

/* `address` is of AF_INET or AF_INET6. */
endpoint socket_endpoint(const struct sockaddr *address);

/* The other way round. Returns the size. */
socklen_t socket_address_of(const endpoint *e, struct sockaddr_storage *out);
