/* Name lookups that never hold up the main thread or the exit. */
#pragma once

#include "net/reactor.h"

enum {
    LOOKUP_ADDRESSES_MAX = 8
};

typedef struct lookup lookup;

/* Gets the addresses that the reactor's binding reaches, or none and the reason. The lookup is
 * freed by then. */
typedef void lookup_done(void *context, const endpoint *found, size_t count, const char *failure);

/* `done` runs once, from a later reactor_wait(), even for a numeric host. */
lookup *lookup_start(reactor *r, const char *host, uint16_t port, lookup_done *done, void *context);

/* Frees a lookup whose callback has not run; it never will. */
void lookup_cancel(lookup *l);
