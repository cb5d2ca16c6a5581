/* A descriptor that lets any thread, or a signal handler, end another thread's poll().
 *
 * The sleeper calls wakeup_clear() after poll() finds `fd` readable, and then looks for work. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

typedef struct {
    int fd;
    atomic_bool raised; /* spares the system call when the sleeper has yet to look */
} wakeup;

/* Returns false, with errno set, when out of descriptors. */
bool wakeup_open(wakeup *w);
void wakeup_close(wakeup *w);
void wakeup_raise(wakeup *w);
void wakeup_clear(wakeup *w);
