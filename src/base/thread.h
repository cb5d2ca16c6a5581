/* Threads, mutexes and conditions. A misused mutex aborts. */
#pragma once

#include "base/clock.h"

#include <pthread.h>
#include <stdbool.h>

typedef pthread_mutex_t mutex;
typedef pthread_cond_t condition;

void mutex_init(mutex *m);
void mutex_destroy(mutex *m);
void mutex_lock(mutex *m);
bool mutex_try_lock(mutex *m);
void mutex_unlock(mutex *m);

void condition_init(condition *c);
void condition_destroy(condition *c);
void condition_signal(condition *c);
void condition_broadcast(condition *c);
/* Returns false once `deadline`, which may be NEVER, has passed. */
bool condition_wait(condition *c, mutex *m, msec deadline);

/* Starts a thread with a 256 KiB stack and every signal blocked. `name` shows in top and gdb.
 * Returns false, with errno set, if the system has no thread to give. */
bool thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument);
void thread_join(pthread_t thread);

/* Moves the caller to one of its cores, counted round from 0, and leaves it free to move on. The
 * scheduler can leave new threads to share a core for a second while another is idle. */
void thread_move_to_core(unsigned number);

/* The cores that this process may use. */
unsigned thread_core_count(void);
