#include "tracker/cluster/term.h"

#include "base/error.h"
#include "base/memory.h"
#include "base/thread.h"

#include <inttypes.h>
#include <stdatomic.h>

typedef struct {
    uint32_t id;
    bool is_master;
} standing;

struct term {
    replica *replica;
    log_source log;
    pthread_t thread;

    mutex lock;
    condition changed;
    _Atomic msec deadline; /* may be read without the lock */
    uint32_t id;
    standing told;
    bool stopping;
};

bool term_is_running(const term *t)
{
    msec deadline = t->deadline;
    return clock_now() < deadline;
}

static bool is_told(const term *t)
{
    return t->told.id == t->id && t->told.is_master == term_is_running(t);
}

static void tell(const term *t, standing before, standing after, msec deadline)
{
    replica_set_role(t->replica, after.id, after.is_master);
    if (after.id != before.id && after.id)
        log_write(&t->log, BT_LOG_INFO, "this is node %u", after.id);
    if (after.is_master == before.is_master)
        return;
    if (after.is_master)
        log_write(&t->log, BT_LOG_INFO, "node %u became master", after.id);
    else if (deadline)
        log_write(&t->log, BT_LOG_WARNING,
                  "node %u gave up being master: its lease ran out %" PRId64 " ms ago", before.id,
                  clock_now() - deadline);
    else
        log_write(&t->log, BT_LOG_INFO, "node %u gave up being master", before.id);
}

static void *watch_deadline(void *argument)
{
    term *t = argument;
    mutex_lock(&t->lock);
    while (!t->stopping) {
        if (is_told(t)) {
            condition_broadcast(&t->changed);
            condition_wait(&t->changed, &t->lock, t->told.is_master ? t->deadline : NEVER);
            continue;
        }
        standing before = t->told, after = {t->id, term_is_running(t)};
        msec deadline = t->deadline;
        mutex_unlock(&t->lock);
        tell(t, before, after, deadline);
        mutex_lock(&t->lock);
        t->told = after;
    }
    mutex_unlock(&t->lock);
    return NULL;
}

static void term_free(term *t)
{
    condition_destroy(&t->changed);
    mutex_destroy(&t->lock);
    free(t);
}

bt_status term_start(replica *r, logger *l, term **out, bt_error *error)
{
    term *t = memory_new(1, sizeof *t);
    t->replica = r;
    t->log = log_source_make(l, 0, "cluster");
    mutex_init(&t->lock);
    condition_init(&t->changed);
    if (thread_start(&t->thread, "term", watch_deadline, t)) {
        *out = t;
        return BT_OK;
    }
    error_set(error, BT_SYSTEM, "cannot start a thread: %m");
    term_free(t);
    return BT_SYSTEM;
}

void term_stop(term *t)
{
    if (!t)
        return;
    mutex_lock(&t->lock);
    t->stopping = true;
    condition_broadcast(&t->changed);
    mutex_unlock(&t->lock);
    thread_join(t->thread);
    term_free(t);
}

void term_set(term *t, uint32_t node_id, msec deadline)
{
    mutex_lock(&t->lock);
    t->id = node_id;
    t->deadline = deadline;
    condition_broadcast(&t->changed);
    while (!is_told(t))
        condition_wait(&t->changed, &t->lock, NEVER);
    mutex_unlock(&t->lock);
}
