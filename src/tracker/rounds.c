#include "tracker/rounds.h"

#include "base/memory.h"

#include <errno.h>
#include <stdlib.h>

struct rounds {
    rounds_work *work;
    void *context;
    pthread_t thread;

    mutex lock; /* guards the rest */
    condition stopped;
    bool stopping;
};

static void *run(void *argument)
{
    rounds *r = argument;
    for (bool goes_on = true; goes_on;) {
        msec due = r->work(r->context);
        mutex_lock(&r->lock);
        while (!r->stopping && condition_wait(&r->stopped, &r->lock, due))
            continue;
        goes_on = !r->stopping;
        mutex_unlock(&r->lock);
    }
    return NULL;
}

static void rounds_free(rounds *r)
{
    condition_destroy(&r->stopped);
    mutex_destroy(&r->lock);
    free(r);
}

rounds *rounds_start(const char *name, rounds_work *work, void *context)
{
    rounds *r = memory_new(1, sizeof *r);
    r->work = work;
    r->context = context;
    mutex_init(&r->lock);
    condition_init(&r->stopped);
    if (thread_start(&r->thread, name, run, r))
        return r;
    int cause = errno;
    rounds_free(r);
    errno = cause;
    return NULL;
}

void rounds_stop(rounds *r)
{
    mutex_lock(&r->lock);
    r->stopping = true;
    condition_signal(&r->stopped);
    mutex_unlock(&r->lock);
    thread_join(r->thread);
    rounds_free(r);
}
