/* A UDP socket in one multicast group, on chosen interfaces. Each datagram names its interface
 * and its source, so the routing table cannot send it by another. */
#pragma once

#include "net/interfaces.h"

/* Shares the group's port with other programs, and hears no unicast. Does not block. Returns -1
 * with errno set. */
int multicast_open(const endpoint *group);

/* Both return false with errno set. */
bool multicast_join(int fd, const endpoint *group, const attachment *on);
bool multicast_send(int fd, const endpoint *group, const attachment *on, span datagram);

/* Returns the size, or -1 if nothing waits. A datagram that does not fit has size 0. It may have
 * come in by an interface that only another program joined, so check `*interface_index`. */
ssize_t multicast_receive(int fd, void *out, size_t size, endpoint *from,
                          unsigned *interface_index);
