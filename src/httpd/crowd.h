/* Counts the open connections of each IPv4 address or IPv6 /64, for one thread. */
#pragma once

#include "proto/endpoint.h"

typedef struct crowd crowd;

/* Loopback and `exempt`, which is copied, are not counted. */
crowd *crowd_new(unsigned address_max, const endpoint *exempt, size_t exempt_count);
void crowd_free(crowd *c);

bool crowd_has_room(const crowd *c, const endpoint *caller);
void crowd_enter(crowd *c, const endpoint *caller);
void crowd_leave(crowd *c, const endpoint *caller);
