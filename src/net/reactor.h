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

const binding *reactor_binding(const reactor *r);

/* Waits for a descriptor, a deadline or both. */
typedef struct watch watch;

/* `events` is what poll() found, or 0 if the deadline came. */
typedef void watch_ready(void *context, int fd, short events);

/* `ready` runs in every wait that finds `events` on `fd`, which may be -1 for none. The
 * descriptor stays the caller's. */
watch *watch_start(reactor *r, int fd, short events, watch_ready *ready, void *context);

void watch_set_events(watch *w, short events);

/* Also runs `ready` once when `deadline` comes. NEVER takes that back. */
void watch_set_deadline(watch *w, msec deadline);

/* Frees the watch; `ready` does not run again. Accepts NULL. */
void watch_cancel(watch *w);
