#include "net/reactor.h"

#include "base/error.h"
#include "base/memory.h"
#include "base/wakeup.h"

#include <poll.h>

struct watch {
    int fd;
    short events;
    msec deadline;
    watch_ready *ready; /* NULL once cancelled; the next wait frees it */
    void *context;
};

struct reactor {
    binding binding;
    wakeup wakeup;
    watch **watches;
    size_t watch_count;
    size_t watch_capacity;
    struct pollfd *polled; /* one for each watch, and then the wakeup's */
    size_t polled_capacity;
};

bt_status reactor_new(const binding *b, reactor **out, bt_error *error)
{
    reactor *r = memory_new(1, sizeof *r);
    r->binding = *b;
    if (!wakeup_open(&r->wakeup)) {
        error_set(error, BT_SYSTEM, "cannot open a descriptor: %m; raise \"ulimit -n\"");
        free(r);
        return BT_SYSTEM;
    }
    *out = r;
    return BT_OK;
}

void reactor_free(reactor *r)
{
    if (!r)
        return;
    for (size_t i = 0; i < r->watch_count; i++)
        free(r->watches[i]);
    wakeup_close(&r->wakeup);
    free(r->watches);
    free(r->polled);
    free(r);
}

const binding *reactor_binding(const reactor *r)
{
    return &r->binding;
}

static void free_cancelled_watches(reactor *r)
{
    size_t kept = 0;
    for (size_t i = 0; i < r->watch_count; i++) {
        if (r->watches[i]->ready)
            r->watches[kept++] = r->watches[i];
        else
            free(r->watches[i]);
    }
    r->watch_count = kept;
}

static void run_if_ready(watch *w, short events, msec now)
{
    if (!w->ready || (events == 0 && now < w->deadline))
        return;
    if (events == 0)
        w->deadline = NEVER;
    w->ready(w->context, w->fd, events);
}

void reactor_wait(reactor *r, msec deadline)
{
    free_cancelled_watches(r);
    /* Watches that callbacks start stand after these, and wait for the next round. */
    size_t count = r->watch_count;
    r->polled = memory_grow(r->polled, &r->polled_capacity, count + 1, sizeof *r->polled);
    for (size_t i = 0; i < count; i++) {
        const watch *w = r->watches[i];
        r->polled[i] = (struct pollfd){.fd = w->fd, .events = w->events};
        deadline = MIN(deadline, w->deadline);
    }
    r->polled[count] = (struct pollfd){.fd = r->wakeup.fd, .events = POLLIN};
    if (poll(r->polled, count + 1, clock_timeout(deadline, clock_now())) < 0)
        return;
    if (r->polled[count].revents)
        wakeup_clear(&r->wakeup);
    msec now = clock_now();
    for (size_t i = 0; i < count; i++)
        run_if_ready(r->watches[i], r->polled[i].revents, now);
}

void reactor_wake(reactor *r)
{
    wakeup_raise(&r->wakeup);
}

watch *watch_start(reactor *r, int fd, short events, watch_ready *ready, void *context)
{
    watch *w = memory_new(1, sizeof *w);
    *w = (watch){fd, events, NEVER, ready, context};
    r->watches = memory_grow(r->watches, &r->watch_capacity, r->watch_count + 1, sizeof(watch *));
    r->watches[r->watch_count++] = w;
    return w;
}

void watch_set_events(watch *w, short events)
{
    w->events = events;
}

void watch_set_deadline(watch *w, msec deadline)
{
    w->deadline = deadline;
}

void watch_cancel(watch *w)
{
    if (w)
        w->ready = NULL;
}
