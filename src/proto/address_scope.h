/* Tells addresses of the Internet from those of this machine and its own networks. */
#pragma once

#include "proto/endpoint.h"

/* False for unspecified, loopback, private, carrier-grade NAT, link-local and multicast ones. */
bool address_scope_is_public(const endpoint *e);
