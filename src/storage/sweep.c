#include "storage/sweep.h"

#include "base/error.h"
#include "base/memory.h"
#include "base/thread.h"
#include "proto/metainfo.h"
#include "storage/lane_reader.h"

enum {
    REPORT_INTERVAL_MS = 100,
    LARGE_PIECE_BYTES = 1024 * 1024
};

typedef struct {
    file_set *files;
    const bitfield *pieces;
    sweep_sink *sink;
    void *context;
    size_t batch_size;
    atomic_bool stopped;
    _Atomic uint64_t done_bytes;
    atomic_uint next_core;

    mutex lock; /* guards the rest */
    condition worker_ended;
    uint32_t next_piece;
    unsigned ended_count;
    bt_error failure; /* the first */
} sweep;

bt_status sweep_report(sweep_watcher watcher, uint64_t done_bytes, uint64_t total_bytes,
                       bt_error *error)
{
    if (!watcher.report || watcher.report(watcher.context, done_bytes, total_bytes))
        return BT_OK;
    return error_set(error, BT_CANCELLED, "hashing was stopped");
}

static size_t take_batch(sweep *s, uint32_t batch[SHA1_LANES_MAX])
{
    size_t count = 0;
    mutex_lock(&s->lock);
    for (; count < s->batch_size && s->next_piece < s->pieces->size; s->next_piece++) {
        if (bitfield_get(s->pieces, s->next_piece))
            batch[count++] = s->next_piece;
    }
    mutex_unlock(&s->lock);
    return count;
}

static void stop(sweep *s, const bt_error *reason)
{
    mutex_lock(&s->lock);
    if (!atomic_exchange(&s->stopped, true))
        s->failure = *reason;
    mutex_unlock(&s->lock);
}

static void *work(void *argument)
{
    sweep *s = argument;
    thread_move_to_core(s->next_core++);
    lane_reader *reader = lane_reader_new();
    uint32_t batch[SHA1_LANES_MAX];
    for (size_t count; (count = take_batch(s, batch)) > 0;) {
        uint8_t digests[SHA1_LANES_MAX][SHA1_SIZE];
        bt_error error;
        if (lane_reader_digest(reader, s->files, batch, NULL, count, digests, &s->stopped,
                               &error)) {
            stop(s, &error);
            break;
        }
        for (size_t i = 0; i < count; i++) {
            s->sink(s->context, batch[i], digests[i]);
            s->done_bytes += metainfo_piece_size(s->files->facts, batch[i]);
        }
    }
    lane_reader_free(reader);
    mutex_lock(&s->lock);
    s->ended_count++;
    condition_signal(&s->worker_ended);
    mutex_unlock(&s->lock);
    return NULL;
}

static bool await_workers(sweep *s, unsigned started, msec deadline)
{
    mutex_lock(&s->lock);
    while (s->ended_count < started && condition_wait(&s->worker_ended, &s->lock, deadline))
        continue;
    bool ended = s->ended_count >= started;
    mutex_unlock(&s->lock);
    return ended;
}

static void run_workers(sweep *s, unsigned wanted, sweep_watcher watcher)
{
    pthread_t *threads = memory_new(wanted, sizeof *threads);
    unsigned started = 0;
    while (started < wanted && thread_start(&threads[started], "hash", work, s))
        started++;
    if (started == 0)
        work(s);
    while (!await_workers(s, started, clock_now() + REPORT_INTERVAL_MS)) {
        bt_error error;
        if (!s->stopped &&
            sweep_report(watcher, s->done_bytes, s->files->facts->total_size, &error))
            stop(s, &error);
    }
    for (unsigned i = 0; i < started; i++)
        thread_join(threads[i]);
    free(threads);
}

static uint64_t bytes_left_out(const bt_metainfo_facts *facts, const bitfield *pieces)
{
    uint64_t bytes = 0;
    for (uint32_t piece = 0; piece < pieces->size; piece++)
        bytes += bitfield_get(pieces, piece) ? 0 : metainfo_piece_size(facts, piece);
    return bytes;
}

/* A long batch would leave the other cores idle at the end. */
static size_t batch_size_max(const bt_metainfo_facts *facts)
{
    return facts->piece_length < LARGE_PIECE_BYTES ? SHA1_LANES_MAX
                                                   : sha1_engine_lanes(sha1_best_engine());
}

bt_status sweep_run(file_set *files, const bitfield *pieces, sweep_sink *sink, void *context,
                    sweep_watcher watcher, bt_error *error)
{
    uint64_t total_bytes = files->facts->total_size;
    sweep s = {.files = files, .pieces = pieces, .sink = sink, .context = context};
    s.done_bytes = bytes_left_out(files->facts, pieces);
    bt_status status = sweep_report(watcher, s.done_bytes, total_bytes, error);
    if (status != BT_OK || pieces->count == 0)
        return status;

    unsigned cores = thread_core_count();
    unsigned workers = MAX(1, MIN(cores, pieces->count));
    s.batch_size = MIN((pieces->count + workers - 1) / workers, batch_size_max(files->facts));
    mutex_init(&s.lock);
    condition_init(&s.worker_ended);
    run_workers(&s, workers, watcher);
    condition_destroy(&s.worker_ended);
    mutex_destroy(&s.lock);
    if (!s.stopped)
        return sweep_report(watcher, total_bytes, total_bytes, error);
    if (error)
        *error = s.failure;
    return s.failure.status;
}
