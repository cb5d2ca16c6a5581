/* Turns SIGINT, SIGTERM and SIGHUP into a request to stop. A second Ctrl-C exits at once.
 *
 * A thread waits for the signals, so no call is ever cut short and no handler needs a global. */
#pragma once

#include <bittorrent/session.h>

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>

/* All zeros is one that is not watching. */
typedef struct {
    sigset_t signals;
    pthread_t thread;
    bool watching;
    atomic_bool closing;
    atomic_int received;  /* the first signal */
    pthread_mutex_t lock; /* guards `session` */
    bt_session *session;
} interrupt;

/* Until this call, and if no thread can be had, the signals end the process as usual. */
void interrupt_watch(interrupt *i);
void interrupt_close(interrupt *i);

/* Names the session that a signal wakes. Give NULL before closing that session. */
void interrupt_wake(interrupt *i, bt_session *session);

/* The exit code that tells of the signal, or 0 if none has come. */
int interrupt_exit_code(const interrupt *i);
