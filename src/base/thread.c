#include "base/thread.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    STACK_BYTES = 256 * 1024
};

static void must(int result, const char *action)
{
    if (result != 0) {
        errno = result;
        perror(action);
        abort();
    }
}

void mutex_init(mutex *m)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_ERRORCHECK);
    must(pthread_mutex_init(m, &attributes), "mutex_init");
    pthread_mutexattr_destroy(&attributes);
}

void mutex_destroy(mutex *m)
{
    must(pthread_mutex_destroy(m), "mutex_destroy");
}

void mutex_lock(mutex *m)
{
    must(pthread_mutex_lock(m), "mutex_lock");
}

bool mutex_try_lock(mutex *m)
{
    return pthread_mutex_trylock(m) == 0;
}

void mutex_unlock(mutex *m)
{
    must(pthread_mutex_unlock(m), "mutex_unlock");
}

void condition_init(condition *c)
{
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    must(pthread_cond_init(c, &attributes), "condition_init");
    pthread_condattr_destroy(&attributes);
}

void condition_destroy(condition *c)
{
    must(pthread_cond_destroy(c), "condition_destroy");
}

void condition_signal(condition *c)
{
    pthread_cond_signal(c);
}

void condition_broadcast(condition *c)
{
    pthread_cond_broadcast(c);
}

bool condition_wait(condition *c, mutex *m, msec deadline)
{
    if (deadline >= NEVER) {
        must(pthread_cond_wait(c, m), "condition_wait");
        return true;
    }
    struct timespec until = {deadline / SECOND_MS, deadline % SECOND_MS * 1000000};
    return pthread_cond_timedwait(c, m, &until) == 0;
}

bool thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    /* A fault must still reach a sanitizer's or debugger's handler. */
    sigdelset(&all, SIGSEGV);
    sigdelset(&all, SIGBUS);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int result = pthread_create(thread, &attributes, run, argument);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    if (result == 0)
        pthread_setname_np(*thread, name);
    errno = result;
    return result == 0;
}

void thread_join(pthread_t thread)
{
    must(pthread_join(thread, NULL), "thread_join");
}

unsigned thread_core_count(void)
{
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? (unsigned)CPU_COUNT(&cores) : 1;
}

void thread_move_to_core(unsigned number)
{
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) != 0)
        return;
    number %= (unsigned)CPU_COUNT(&allowed);
    size_t core = 0;
    while (!CPU_ISSET(core, &allowed) || number-- > 0)
        core++;
    cpu_set_t chosen;
    CPU_ZERO(&chosen);
    CPU_SET(core, &chosen);
    sched_setaffinity(0, sizeof chosen, &chosen);
    sched_setaffinity(0, sizeof allowed, &allowed);
}
