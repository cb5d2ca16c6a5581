/* The socket on which a node hears the announces that are sent to a multicast group. */
#pragma once

#include "proto/endpoint.h"

/* Joins `group` on the interface that has the address `own`, or on all for the address of all.
 * `own_fd` is bound to `own`, and is kept from hearing the group. Returns -1 with errno set. */
int udp_group_open(const endpoint *group, int own_fd, const endpoint *own);
