/* Asks the kernel which local networks and gateways a binding may use. Sends nothing. */
#pragma once

#include "net/socket.h"

enum {
    ATTACHMENTS_MAX = 32
};

/* Our place on one network, in one family. */
typedef struct {
    unsigned index;
    char name[IF_NAMESIZE];
    endpoint address;
    bool multicast;
} attachment;

/* Whether the binding keeps all traffic within this machine. */
bool binding_is_loopback(const binding *b);

bool interfaces_is_link_local_v6(const endpoint *e);

/* Lists one address of each family for each running interface that the binding allows. Leaves out
 * loopback, and link-local IPv6, which an endpoint cannot dial. Returns how many. */
size_t interfaces_list(const binding *b, attachment out[ATTACHMENTS_MAX]);

/* Finds the gateway of the best default IPv4 route among those interfaces, and our side of it. */
bool interfaces_find_gateway(const binding *b, endpoint *gateway, attachment *ours);
