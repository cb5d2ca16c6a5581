#include "swarm/web_seeds.h"

#include "base/error.h"
#include "base/memory.h"
#include "base/text.h"
#include "swarm/web_worker.h"

#include <bittorrent/text.h>

enum {
    WORKERS_MAX = 4,
    MASKED_URL_SIZE = 256,
    PAUSE_MS = 1000, /* doubles with each failure in a row */
    PAUSE_DOUBLINGS_MAX = 8,
    MISSING_FILES_PAUSE_MS = 10 * 60 * 1000,
};

typedef struct {
    web_visit visit;
    pthread_t thread;
    atomic_bool has_ended;
} worker;

typedef struct {
    const char *url;
    char masked_url[MASKED_URL_SIZE];
    worker *worker;  /* or NULL */
    bitfield pieces; /* made by the first visit */
    msec due_at;     /* NEVER once it is discarded */
    unsigned failures_in_a_row;
    char *failure; /* of the last visit, or NULL */
} site;

struct web_seeds {
    swarm *swarm;
    const bt_metainfo_facts *facts;
    size_t worker_count;
    size_t site_count;
    site sites[];
};

web_seeds *web_seeds_new(swarm *s, const bt_metainfo_facts *facts)
{
    web_seeds *w = memory_new(1, sizeof *w + facts->web_seed_count * sizeof(site));
    w->swarm = s;
    w->facts = facts;
    w->site_count = facts->web_seed_count;
    for (size_t i = 0; i < w->site_count; i++) {
        site *at = &w->sites[i];
        at->url = facts->web_seeds[i];
        bt_text_masked_url(at->masked_url, sizeof at->masked_url, at->url);
        if (!text_is_http_url(at->url)) {
            at->due_at = NEVER;
            at->failure = memory_copy_text("only http and https are supported");
        }
    }
    return w;
}

static void worker_free(worker *k)
{
    wakeup_close(&k->visit.member.wake);
    free(k);
}

void web_seeds_free(web_seeds *w)
{
    if (!w)
        return;
    for (site *at = w->sites; at < w->sites + w->site_count; at++) {
        if (at->worker) {
            thread_join(at->worker->thread);
            worker_free(at->worker);
        }
        bitfield_free(&at->pieces);
        free(at->failure);
    }
    free(w);
}

static void *run_worker(void *argument)
{
    worker *k = argument;
    web_visit *v = &k->visit;
    reactor *main_thread = v->swarm->commons->reactor;
    web_worker_run(v);
    http_range_free(v->http);
    roster_leave(v->swarm, &v->member, v->error.message, clock_now());
    k->has_ended = true;
    reactor_wake(main_thread);
    return NULL;
}

static bool launch(swarm *s, worker *k, msec now)
{
    if (!roster_enter(s, &k->visit.member))
        return false;
    if (thread_start(&k->thread, "web seed", run_worker, k))
        return true;
    roster_leave(s, &k->visit.member, "no thread to spare", now);
    return false;
}

static bool start_worker(web_seeds *w, site *at, msec now)
{
    if (!at->pieces.bytes) {
        at->pieces = bitfield_make(w->facts->piece_count);
        bitfield_fill(&at->pieces, true);
    }
    worker *k = memory_new(1, sizeof *k);
    web_visit *v = &k->visit;
    v->swarm = w->swarm;
    v->url = at->url;
    v->pieces = &at->pieces;
    v->member.web_seed = at->masked_url;
    v->member.incoming = true;
    if (!wakeup_open(&v->member.wake)) {
        free(k);
        return false;
    }
    v->http = http_range_new(&w->swarm->commons->binding, &v->member.wake);
    if (v->http && launch(w->swarm, k, now)) {
        at->worker = k;
        w->worker_count++;
        return true;
    }
    if (v->http)
        http_range_free(v->http);
    worker_free(k);
    return false;
}

static void plan_next_visit(site *at, const web_visit *v, msec now)
{
    bt_status status = v->error.status;
    if (v->member.downloaded > 0 || status == BT_CANCELLED)
        at->failures_in_a_row = 0;
    msec pause_ms = (msec)PAUSE_MS << MIN(at->failures_in_a_row, PAUSE_DOUBLINGS_MAX);
    if (status == BT_NOT_FOUND) {
        pause_ms = MISSING_FILES_PAUSE_MS;
        bitfield_fill(&at->pieces, true);
    }
    /* Only a ban keeps a web seed from being admitted. */
    bool is_banned = v->member.forbidden || !v->member.account;
    at->due_at = is_banned ? NEVER : now + MAX(pause_ms, v->retry_after_ms);
    free(at->failure);
    at->failure = NULL;
    if (status != BT_CANCELLED || is_banned) {
        at->failures_in_a_row++;
        at->failure = memory_copy_text(is_banned ? "banned for corrupt data" : v->error.message);
    }
}

static void end_visit(web_seeds *w, site *at, msec now)
{
    thread_join(at->worker->thread);
    plan_next_visit(at, &at->worker->visit, now);
    worker_free(at->worker);
    at->worker = NULL;
    w->worker_count--;
    char pause[BT_FIGURE_SIZE];
    if (at->failure && at->due_at == NEVER)
        log_write(&w->swarm->log, BT_LOG_DETAIL, "web seed %s: %s", at->masked_url, at->failure);
    else if (at->failure)
        log_write(&w->swarm->log, BT_LOG_DETAIL, "web seed %s: %s; trying again in %s",
                  at->masked_url, at->failure, bt_text_duration(pause, at->due_at - now));
}

/* Those never tried come first, in the torrent's order. */
static site *find_next_due(web_seeds *w)
{
    site *next = NULL;
    for (site *at = w->sites; at < w->sites + w->site_count; at++)
        if (!at->worker && (!next || at->due_at < next->due_at))
            next = at;
    return next;
}

msec web_seeds_step(web_seeds *w, msec now)
{
    for (site *at = w->sites; at < w->sites + w->site_count; at++)
        if (at->worker && at->worker->has_ended)
            end_visit(w, at, now);
    if (!w->swarm->content || w->swarm->complete)
        return NEVER;
    for (site *next; w->worker_count < WORKERS_MAX && (next = find_next_due(w));) {
        if (next->due_at > now)
            return next->due_at;
        if (!start_worker(w, next, now))
            return now + PAUSE_MS;
    }
    return NEVER;
}

bool web_seeds_failure(web_seeds *w, char *text, size_t size)
{
    for (const site *at = w->sites; at < w->sites + w->site_count; at++)
        if (!at->failure || (at->worker && at->worker->visit.member.downloaded > 0))
            return false;
    if (w->site_count == 0)
        return false;
    const site *first = w->sites;
    bt_error how;
    if (w->site_count == 1)
        error_set(&how, BT_NETWORK, "the web seed %s failed: %s", first->masked_url,
                  first->failure);
    else
        error_set(&how, BT_NETWORK, "all %zu web seeds failed; %s: %s", w->site_count,
                  first->masked_url, first->failure);
    bt_text_printable(text, size, how.message);
    return true;
}
