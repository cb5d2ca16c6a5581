#include "swarm/crew.h"

#include "base/error.h"
#include "base/memory.h"
#include "swarm/exchange.h"
#include "swarm/greeting.h"

#include <unistd.h>

enum {
    STRANGERS_MAX = 64, /* callers that are not yet admitted */
    STRANGER_GRACE_MS = 250,
    SHORTAGE_PAUSE_MS = 1000,
};

typedef struct {
    crew *crew;
    member member;
    swarm *swarm; /* NULL for a caller, until it names one */
    int fd;
    msec started_at;
    /* Under the crew's lock. */
    pthread_t thread;
    list in_crew, in_strangers;
} worker;

typedef struct {
    swarm *swarm;
    uint8_t obfuscated_hash[MSE_HASH_SIZE];
} listing;

struct crew {
    commons *commons;
    logger *logger;
    worker *spare; /* the main thread's, for the next dial */
    mutex lock;    /* guards the rest */
    condition changed;
    list working, ended;
    size_t worker_count;
    list strangers; /* oldest first */
    size_t stranger_count;
    listing *listings;
    size_t listing_count, listing_capacity;
    bool dismissed;
};

crew *crew_new(commons *shared, logger *log)
{
    crew *c = memory_new(1, sizeof *c);
    c->commons = shared;
    c->logger = log;
    mutex_init(&c->lock);
    condition_init(&c->changed);
    list_init(&c->working);
    list_init(&c->ended);
    list_init(&c->strangers);
    return c;
}

static worker *worker_new(crew *c)
{
    worker *w = memory_new(1, sizeof *w);
    if (!wakeup_open(&w->member.wake)) {
        free(w);
        return NULL;
    }
    w->crew = c;
    w->fd = -1;
    w->member.choking_us = true;
    list_init(&w->in_strangers);
    return w;
}

static void worker_free(worker *w)
{
    wakeup_close(&w->member.wake);
    free(w);
}

static void drop_from_strangers(crew *c, worker *w)
{
    if (!list_is_empty(&w->in_strangers)) {
        list_remove(&w->in_strangers);
        c->stranger_count--;
        condition_broadcast(&c->changed);
    }
}

static bool find_obfuscated(void *context, const uint8_t obfuscated[MSE_HASH_SIZE],
                            uint8_t info_hash[MSE_HASH_SIZE])
{
    crew *c = context;
    bool found = false;
    mutex_lock(&c->lock);
    for (size_t i = 0; i < c->listing_count && !found; i++) {
        found = memcmp(c->listings[i].obfuscated_hash, obfuscated, MSE_HASH_SIZE) == 0;
        if (found)
            memcpy(info_hash, c->listings[i].swarm->info_hash, BT_HASH_SIZE);
    }
    mutex_unlock(&c->lock);
    return found;
}

static bt_status find_swarm(worker *w, peer *p)
{
    crew *c = w->crew;
    mutex_lock(&c->lock);
    for (size_t i = 0; i < c->listing_count && !p->swarm; i++) {
        swarm *s = c->listings[i].swarm;
        if (memcmp(s->info_hash, p->handshake.info_hash, BT_HASH_SIZE) == 0 &&
            roster_enter(s, p->member))
            p->swarm = s;
    }
    mutex_unlock(&c->lock);
    if (!p->swarm)
        return error_set(&p->error, BT_NOT_FOUND, "asked for a torrent that we do not run");
    p->log.torrent = p->swarm->log.torrent;
    return BT_OK;
}

static bt_status meet(worker *w, peer *p)
{
    crew *c = w->crew;
    bt_status status = p->member->incoming
                           ? greeting_await_caller(p, c->commons->encryption, find_obfuscated, c)
                           : greeting_dial(p);
    if (status == BT_OK && !p->swarm)
        status = find_swarm(w, p);
    if (status == BT_OK)
        status = greeting_finish(p);
    mutex_lock(&c->lock);
    drop_from_strangers(c, w);
    mutex_unlock(&c->lock);
    return status;
}

static void *run_worker(void *argument)
{
    worker *w = argument;
    crew *c = w->crew;
    char name[ENDPOINT_TEXT_SIZE];
    peer p = {.member = &w->member,
              .swarm = w->swarm,
              .log = log_source_make(c->logger, w->swarm ? w->swarm->log.torrent : 0,
                                     endpoint_format(&w->member.address, name)),
              .channel = channel_make(w->fd, &w->member.wake, c->commons->slabs, w->started_at),
              .began_at = w->started_at,
              .now = w->started_at};
    p.tracing = log_wants(&p.log, BT_LOG_TRACE);

    if (meet(w, &p) == BT_OK)
        exchange_run(&p);

    log_write(&p.log, BT_LOG_DETAIL, "closed: %s", p.error.message);
    if (p.swarm)
        roster_leave(p.swarm, p.member, p.error.message, clock_now());
    channel_close(&p.channel);
    mutex_lock(&c->lock);
    list_remove(&w->in_crew);
    list_insert_before(&c->ended, &w->in_crew);
    condition_broadcast(&c->changed);
    mutex_unlock(&c->lock);
    reactor_wake(c->commons->reactor);
    return NULL;
}

/* The lock is held, so the worker cannot end before it is listed. */
static bool start_worker(crew *c, worker *w, msec now)
{
    w->started_at = now;
    if (c->dismissed || c->worker_count >= c->commons->max_workers ||
        !thread_start(&w->thread, "peer", run_worker, w))
        return false;
    list_insert_before(&c->working, &w->in_crew);
    c->worker_count++;
    return true;
}

static void make_room_for_stranger(crew *c)
{
    while (c->stranger_count >= STRANGERS_MAX) {
        worker *oldest = LIST_ITEM(c->strangers.next, worker, in_strangers);
        msec grace_end = oldest->started_at + STRANGER_GRACE_MS;
        if (clock_now() < grace_end) {
            condition_wait(&c->changed, &c->lock, grace_end);
        } else {
            member_stop(&oldest->member, "no handshake, and its place was needed");
            drop_from_strangers(c, oldest);
        }
    }
}

void crew_adopt(crew *c, int fd, const endpoint *address)
{
    worker *w = worker_new(c);
    if (!w) {
        close(fd);
        return;
    }
    w->fd = fd;
    w->member.address = *address;
    w->member.incoming = true;
    mutex_lock(&c->lock);
    make_room_for_stranger(c);
    bool started = start_worker(c, w, clock_now());
    if (started) {
        list_insert_before(&c->strangers, &w->in_strangers);
        c->stranger_count++;
    }
    mutex_unlock(&c->lock);
    if (!started) {
        close(fd);
        worker_free(w);
    }
}

msec crew_dial(crew *c, swarm *s, msec now)
{
    msec due = NEVER;
    while (c->spare || (c->spare = worker_new(c))) {
        worker *w = c->spare;
        if (!swarm_enlist_dialler(s, &w->member, now, &due))
            return due;
        c->spare = NULL;
        w->swarm = s;
        mutex_lock(&c->lock);
        bool started = start_worker(c, w, now);
        mutex_unlock(&c->lock);
        if (!started) {
            roster_leave(s, &w->member, "no thread to spare", now);
            worker_free(w);
            break;
        }
    }
    return now + SHORTAGE_PAUSE_MS;
}

void crew_reap(crew *c)
{
    for (;;) {
        mutex_lock(&c->lock);
        worker *w = list_is_empty(&c->ended) ? NULL : LIST_ITEM(c->ended.next, worker, in_crew);
        if (w) {
            list_remove(&w->in_crew);
            c->worker_count--;
        }
        mutex_unlock(&c->lock);
        if (!w)
            return;
        thread_join(w->thread);
        worker_free(w);
    }
}

void crew_wake_all(crew *c)
{
    mutex_lock(&c->lock);
    LIST_EACH (at, &c->working)
        wakeup_raise(&LIST_ITEM(at, worker, in_crew)->member.wake);
    mutex_unlock(&c->lock);
}

void crew_list_swarm(crew *c, swarm *s)
{
    listing entry = {.swarm = s};
    mse_obfuscate(s->info_hash, entry.obfuscated_hash);
    mutex_lock(&c->lock);
    c->listings =
        memory_grow(c->listings, &c->listing_capacity, c->listing_count + 1, sizeof entry);
    c->listings[c->listing_count++] = entry;
    mutex_unlock(&c->lock);
}

void crew_unlist_swarm(crew *c, swarm *s)
{
    mutex_lock(&c->lock);
    for (size_t i = 0; i < c->listing_count; i++)
        if (c->listings[i].swarm == s)
            c->listings[i] = c->listings[--c->listing_count];
    mutex_unlock(&c->lock);
}

void crew_dismiss(crew *c)
{
    mutex_lock(&c->lock);
    c->dismissed = true;
    LIST_EACH (at, &c->strangers) {
        worker *w = LIST_ITEM(at, worker, in_strangers);
        member_stop(&w->member, "we are stopping");
        drop_from_strangers(c, w);
    }
    mutex_unlock(&c->lock);
}

void crew_free(crew *c)
{
    mutex_lock(&c->lock);
    while (!list_is_empty(&c->working))
        condition_wait(&c->changed, &c->lock, NEVER);
    mutex_unlock(&c->lock);
    crew_reap(c);
    if (c->spare)
        worker_free(c->spare);
    free(c->listings);
    condition_destroy(&c->changed);
    mutex_destroy(&c->lock);
    free(c);
}
