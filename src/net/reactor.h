/* The main thread's one place to sleep: it waits on libcurl's transfers, on watched descriptors
 * and on name lookups together, and runs their callbacks. Only reactor_wake() may be called from
 * another thread. A callback may start or cancel anything. */
#pragma once

#include "base/clock.h"
#include "net/socket.h"

typedef struct reactor reactor;

bt_status reactor_new(const binding *b, reactor **out, bt_error *error);

/* Never waits, not even for a name lookup. Cancel transfers and lookups first. */
void reactor_free(reactor *r);

/* Sleeps until something happens or `deadline` comes, and runs the callbacks that are due. */
void reactor_wait(reactor *r, msec deadline);

/* Ends the present or the next wait. Safe in a signal handler. */
void reactor_wake(reactor *r);
