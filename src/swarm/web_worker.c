#include "swarm/web_worker.h"

#include "base/error.h"
#include "base/memory.h"
#include "hash/sha1.h"
#include "proto/metainfo.h"
#include "proto/web_seed.h"
#include "swarm/block_cutter.h"
#include "swarm/content.h"
#include "swarm/picker_runs.h"

#include <inttypes.h>
#include <poll.h>

/* A run is what the server sends in RUN_MS, so the round trip between two runs costs little. */
#define RUN_MS (4 * SECOND_MS)
#define RUN_FIRST_BYTES (2 * MIB)
#define RUN_MIN_BYTES (256 * KIB)
#define RUN_MAX_BYTES (64 * MIB)
#define RUN_GROWTH_MAX 4
/* A server that keeps us waiting this long for so few bytes has stalled. */
#define STALL_MS (20 * SECOND_MS)
#define PROGRESS_MIN_BYTES (4 * KIB)
#define MISSING_IN_A_ROW_MAX 32

typedef struct {
    web_visit *visit;
    swarm *swarm;
    member *member;
    const bt_metainfo_facts *facts;
    picker *picker;
    picker_peer *seat;
    log_source log;
    allowance allowance;
    uint64_t run_bytes;
    uint64_t end; /* of the run or sweep; lowered to give it up */
    bool is_sweeping, ignores_range;
    /* These two span requests, which takeovers may cut short. */
    msec waited_ms;
    size_t progress_bytes;
    unsigned missing_in_a_row;
    bt_error last_missing;
    block_cutter cutter;
} worker;

static bool has_ended(worker *w)
{
    const char *reason = w->member->stop_reason;
    if (reason && w->visit->error.status == BT_OK)
        error_set(&w->visit->error, BT_CANCELLED, "%s", reason);
    return w->visit->error.status != BT_OK;
}

static uint64_t position(const worker *w)
{
    return block_cutter_position(&w->cutter);
}

static bool goes_on(worker *w)
{
    return !has_ended(w) && position(w) < w->end;
}

static void sleep_until(worker *w, msec deadline)
{
    struct pollfd wake = {.fd = w->member->wake.fd, .events = POLLIN};
    if (poll(&wake, 1, clock_timeout(deadline, clock_now())) > 0)
        wakeup_clear(&w->member->wake);
}

static void take_seat(worker *w)
{
    member *m = w->member;
    bitfield ours;
    w->seat = picker_join(w->picker, m->account, &m->attention, &ours);
    bitfield_free(&ours);
    picker_peer_has_these(w->picker, w->seat, w->visit->pieces);
    m->pieces = w->visit->pieces->count;
    m->is_seed = bitfield_is_full(w->visit->pieces);
    roster_tell_main_thread(w->swarm);
}

/* Returns whether any claim was revoked. */
static bool read_news(worker *w)
{
    picker_news news;
    bool revoked = false;
    w->member->attention = false;
    do {
        picker_read_news(w->picker, w->seat, false, &news);
        revoked |= news.revoked_count > 0;
    } while (news.more);
    w->member->interesting = news.interesting;
    return revoked;
}

/* Skips what is no longer ours to fetch. A request goes on while it will yet bring a claim. */
static void review_course(worker *w)
{
    bool revoked = read_news(w);
    roster_pass_on_news(w->swarm, w->member);
    if (w->is_sweeping) {
        block_cutter_seek(&w->cutter, picker_next_needed(w->picker, w->seat, w->cutter.begin));
    } else if (revoked) {
        uint64_t first_held = picker_held_run(w->picker, w->seat).begin;
        if (first_held >= w->end)
            w->end = 0;
    }
}

static void store(worker *w, span bytes)
{
    while (bytes.size > 0 && !has_ended(w)) {
        delivery d = {.home = NULL};
        bt_error error;
        d.count = block_cutter_cut(&w->cutter, &bytes, STORAGE_PARTS_MAX, d.blocks, d.data);
        if (d.count > 0 &&
            content_store(w->swarm, w->member, w->seat, &d, clock_now(), &error) != BT_OK)
            error_set(&w->visit->error, BT_CANCELLED, "%s", error.message);
    }
}

/* `offset` is within the torrent. The download limit is kept here, by reading no faster. */
static void take_bytes(worker *w, uint64_t offset, span bytes)
{
    while (bytes.size > 0 && goes_on(w)) {
        size_t allowed =
            allowance_available(&w->allowance, MIN(bytes.size, WIRE_BLOCK_SIZE), clock_now());
        if (allowed == 0) {
            sleep_until(w, w->allowance.ready_at);
            continue;
        }
        size_t size = MIN(bytes.size, allowed);
        allowance_spend(&w->allowance, size);
        uint64_t end = MIN(offset + size, w->end);
        if (position(w) < end)
            store(w, (span){bytes.data + (position(w) - offset), (size_t)(end - position(w))});
        offset += size;
        bytes = (span){bytes.data + size, bytes.size - size};
    }
}

/* The picker knows no way for a peer to lose a piece, so the worker takes a new seat. */
static void give_up_file(worker *w, const bt_file *file, const bt_error *why)
{
    error_set(&w->last_missing, BT_NOT_FOUND, "%s: %s", file->path, why->message);
    log_write(&w->log, BT_LOG_DETAIL, "%s", w->last_missing.message);
    uint64_t last = (file->offset + file->length - 1) / w->facts->piece_length;
    for (uint64_t piece = file->offset / w->facts->piece_length; piece <= last; piece++)
        bitfield_put(w->visit->pieces, (uint32_t)piece, false);
    picker_leave(w->picker, w->seat);
    take_seat(w);
    w->end = 0;
    if (++w->missing_in_a_row == MISSING_IN_A_ROW_MAX)
        error_set(&w->visit->error, BT_NETWORK, "%s", w->last_missing.message);
}

static http_range_event await_server(worker *w, http_range_result *result)
{
    msec began_at = clock_now();
    http_range_event event =
        http_range_read(w->visit->http, began_at + STALL_MS - w->waited_ms, result);
    w->waited_ms += clock_now() - began_at;
    if (event == HTTP_RANGE_BYTES)
        w->progress_bytes += result->bytes.size;
    if (event == HTTP_RANGE_ENDED || w->progress_bytes >= PROGRESS_MIN_BYTES) {
        w->waited_ms = 0;
        w->progress_bytes = 0;
    }
    if (w->waited_ms < STALL_MS)
        return event;
    error_set(&result->error, BT_NETWORK, "it sent next to nothing for %d s",
              (int)(STALL_MS / SECOND_MS));
    return HTTP_RANGE_FAILED;
}

/* Takes the answer's bytes until `end`. Returns the last event. */
static http_range_event read_answer(worker *w, const bt_file *file, uint64_t end,
                                    http_range_result *result)
{
    for (;;) {
        http_range_event event = await_server(w, result);
        if (event != HTTP_RANGE_WAITING && event != HTTP_RANGE_BYTES)
            return event;
        bool is_surplus = false;
        if (event == HTTP_RANGE_BYTES) {
            w->missing_in_a_row = 0;
            w->ignores_range |= result->ignores_range;
            if (w->ignores_range && !w->is_sweeping)
                w->end = 0;
            take_bytes(w, file->offset + result->offset, result->bytes);
            /* An answer that ends right here is read to its end, which keeps the connection. */
            is_surplus =
                position(w) >= end && file->offset + result->offset + result->bytes.size != end;
        }
        uint64_t before = position(w);
        review_course(w);
        bool has_leapt = position(w) > before && before < end && position(w) >= end;
        if (has_ended(w) || w->end == 0 || is_surplus || has_leapt)
            return HTTP_RANGE_WAITING;
    }
}

static void fetch_from_file(worker *w, const bt_file *file)
{
    uint64_t begin = position(w);
    uint64_t end = MIN(w->end, file->offset + file->length);
    log_write(&w->log, BT_LOG_TRACE, "asking for %" PRIu64 "+%" PRIu64 " of %s",
              begin - file->offset, end - begin, file->path);
    char *url = web_seed_url(w->visit->url, w->facts->has_folder, file);
    http_range_ask(w->visit->http, url, begin - file->offset, end - file->offset, file->length);
    free(url);
    http_range_result result;
    http_range_event event = read_answer(w, file, end, &result);
    http_range_drop(w->visit->http);
    if (event == HTTP_RANGE_MISSING) {
        give_up_file(w, file, &result.error);
    } else if (event == HTTP_RANGE_FAILED) {
        w->visit->error = result.error;
        w->visit->retry_after_ms = result.retry_after_ms;
    } else if (event == HTTP_RANGE_ENDED && position(w) < MIN(end, begin + PROGRESS_MIN_BYTES)) {
        /* A server that caps its ranges, but sends a fair amount, is asked for the rest. */
        error_set(&w->visit->error, BT_NETWORK, "its answer was cut short");
    }
}

static void fill_pad(worker *w, const bt_file *file)
{
    static const uint8_t ZEROS[WIRE_BLOCK_SIZE];
    uint64_t size = MIN(w->end, file->offset + file->length) - position(w);
    store(w, (span){ZEROS, (size_t)MIN(size, sizeof ZEROS)});
    review_course(w);
}

static void fetch(worker *w, picker_run run)
{
    block_cutter_seek(&w->cutter, run.begin);
    w->end = run.end;
    while (goes_on(w)) {
        const bt_file *file = &w->facts->files[metainfo_file_at(w->facts, position(w))];
        (file->pad ? fill_pad : fetch_from_file)(w, file);
    }
}

static void fetch_run(worker *w, picker_run run)
{
    msec began_at = clock_now();
    fetch(w, run);
    uint64_t size = position(w) - run.begin;
    msec taken_ms = MAX(1, clock_now() - began_at);
    uint64_t fitting = size * RUN_MS / (uint64_t)taken_ms;
    /* A short run that was soon over measures the round trip, not the speed. */
    if (fitting > w->run_bytes || taken_ms > RUN_MS)
        w->run_bytes =
            MAX(RUN_MIN_BYTES, MIN(fitting, MIN(RUN_GROWTH_MAX * w->run_bytes, RUN_MAX_BYTES)));
}

static void sweep(worker *w)
{
    if (!w->is_sweeping)
        log_write(&w->log, BT_LOG_DETAIL, "it ignores Range; reading whole files");
    w->is_sweeping = true;
    picker_release_runs(w->picker, w->seat, clock_now());
    roster_pass_on_news(w->swarm, w->member);
    fetch(w, (picker_run){picker_next_needed(w->picker, w->seat, 0), w->facts->total_size});
}

static void end_for_want_of_use(worker *w)
{
    bt_error *error = &w->visit->error;
    if (picker_read_progress(w->picker).pieces_wanted == 0 || w->member->is_seed)
        error_set(error, BT_CANCELLED, "the download is complete");
    else if (w->last_missing.status != BT_OK)
        *error = w->last_missing;
    else
        error_set(error, BT_NOT_FOUND, "it lacks the files that are still wanted");
}

static void take_turn(worker *w)
{
    read_news(w);
    if (!w->member->interesting) {
        end_for_want_of_use(w);
        return;
    }
    picker_run run = {0};
    msec retry_at = NEVER;
    if (!w->swarm->held)
        run = picker_claim_run(w->picker, w->seat, w->run_bytes, clock_now(), &retry_at);
    roster_pass_on_news(w->swarm, w->member);
    if (run.begin < run.end && w->ignores_range)
        sweep(w);
    else if (run.begin < run.end)
        fetch_run(w, run);
    else if (!w->member->attention)
        sleep_until(w, retry_at);
}

void web_worker_run(web_visit *v)
{
    swarm *s = v->swarm;
    content *c = s->content;
    uint8_t id[SHA1_SIZE];
    sha1_digest(span_of_text(v->url), id);
    const char *objection = roster_admit(s, &v->member, id, clock_now());
    if (objection) {
        error_set(&v->error, BT_CANCELLED, "%s", objection);
        return;
    }
    worker w = {.visit = v,
                .swarm = s,
                .member = &v->member,
                .facts = c->facts,
                .picker = c->picker,
                .log = log_source_make(s->log.logger, s->log.torrent, v->member.web_seed),
                .allowance.buckets = {&s->commons->download_limit, &s->download_limit},
                .run_bytes = RUN_FIRST_BYTES,
                .cutter.facts = c->facts};
    take_seat(&w);
    while (!has_ended(&w))
        take_turn(&w);
    picker_leave(w.picker, w.seat);
    roster_pass_on_news(s, w.member);
}
