/* Tells addresses of the Internet from those of this machine and its own networks. */
#pragma once

#include "proto/endpoint.h"

/* From how far an address can be reached, narrowest first. */
typedef enum {
    SCOPE_NOWHERE,
    SCOPE_LOOPBACK,
    SCOPE_PRIVATE,
    SCOPE_PUBLIC,
} address_scope;

/* Ignores the port. */
address_scope address_scope_of(const endpoint *e);

/* False for unspecified, loopback, private, carrier-grade NAT, link-local and multicast ones. */
bool address_scope_is_public(const endpoint *e);
