/* Applies the stream in order, and finds a way back in when the stream alone is not enough.
 *
 * A node without a place in the stream first sends what only it may know, then takes a copy: from
 * the master, or else from any node that has joined. If there is none, it starts empty at the
 * stream's beginning. If that is gone too, it keeps its state, skips the gap, and says so with a
 * claim. The last claim in the stream wins, and all other nodes copy from its sender. */
#include "tracker/cluster/replica_state.h"

#include "base/random.h"
#include "tracker/cluster/copy.h"
#include "tracker/cluster/stream.h"

#include <inttypes.h>

enum {
    IDLE_MS = 40,
    INSPECTION_MS = 500,
    GIVER_PATIENCE_MS = 4000, /* before a claim, and up to as long again, so that few collide */
    UNANSWERED_MAX = 8,
    COMPLAINT_MS = 60000,
};

typedef struct {
    replica *replica;
    rng random;
    stream_extent extent;
    msec inspect_at;
    msec complain_at;
    uint64_t claim;  /* the sequence number of its own, or 0 */
    bool outclaimed; /* its next message is another's claim */
    bool needs_prune;

    /* While it has no place. */
    uint64_t offered_to; /* a stream's id, or 0 */
    unsigned unanswered;
    msec claim_at; /* or 0 */
} follower;

static bool offer(follower *f, export_depth depth)
{
    replica *r = f->replica;
    buffer series = buffer_make(SIZE_MAX / 2);
    merge_export(r->target.agreed, depth, &series);
    span rest = buffer_span(&series);
    bool sent = true;
    for (span bytes; sent && batch_next_in_series(&rest, &bytes);)
        sent = !r->stopping && stream_append(r->broker, f->extent.id, bytes) != 0;
    buffer_free(&series);
    return sent;
}

static bool make_claim(follower *f)
{
    replica *r = f->replica;
    buffer bytes = buffer_make(KIB);
    batch_finish(&(batch_draft){0}, (batch_header){.is_claim = true}, &bytes);
    f->claim = stream_append(r->broker, f->extent.id, buffer_span(&bytes));
    buffer_free(&bytes);
    if (f->claim == 0)
        return false;
    stream_position at = agreed_position(r->target.agreed);
    bool keeps_place = at.stream == f->extent.id && at.sequence <= f->extent.last;
    at = (stream_position){f->extent.id, MAX(keeps_place ? at.sequence : 0, f->extent.first - 1)};
    merge_skip_to(&r->target, at);
    log_write(&r->log, BT_LOG_WARNING,
              "no node has a copy to give; going on from this database at sequence %" PRIu64,
              at.sequence);
    return true;
}

static bool start_without_copy(follower *f)
{
    replica *r = f->replica;
    /* A large offer may itself have pushed the beginning out. */
    if (!stream_inspect(r->broker, r->stream_bytes_max, &f->extent) ||
        f->extent.id != f->offered_to)
        return false;
    if (f->extent.first == 1 && !f->outclaimed) {
        log_write(&r->log, BT_LOG_INFO, "following the stream from its beginning");
        return merge_replace(&r->target, (span){0}, (stream_position){f->extent.id, 0});
    }
    if (f->claim_at == 0)
        f->claim_at = clock_now() + GIVER_PATIENCE_MS + rng_below(&f->random, GIVER_PATIENCE_MS);
    return clock_now() >= f->claim_at && make_claim(f);
}

static bool take_copy(follower *f)
{
    replica *r = f->replica;
    copy c;
    copy_result result = copy_fetch(r->broker, f->extent.id, f->unanswered == 0, &r->stopping, &c);
    if (result == COPY_WHOLE && !merge_replace(&r->target, buffer_span(&c.series), c.position))
        result = COPY_BROKEN;
    if (result == COPY_WHOLE)
        log_write(&r->log, BT_LOG_INFO, "took a copy of %" PRIu64 " bytes at sequence %" PRIu64,
                  c.size, c.position.sequence);
    if (result == COPY_BROKEN)
        log_write(&r->log, BT_LOG_WARNING,
                  "the copy broke after %zu of %" PRIu64 " bytes; starting again", c.series.size,
                  c.size);
    buffer_free(&c.series);
    f->unanswered += result == COPY_UNANSWERED;
    if (result == COPY_NO_GIVER || (result == COPY_UNANSWERED && f->unanswered > UNANSWERED_MAX))
        return start_without_copy(f);
    f->claim_at = 0;
    return result == COPY_WHOLE;
}

static bool join(follower *f, stream_position at)
{
    replica *r = f->replica;
    r->has_joined = false;
    /* Its own changes wait, since the stream might drop them before any node follows it. */
    r->stream = 0;
    if (f->offered_to != f->extent.id) {
        /* Peers from this stream's past are not offered, since they may have left long ago. */
        bool is_past = at.stream == f->extent.id && at.sequence <= f->extent.last;
        if (!offer(f, is_past ? EXPORT_COUNTS : EXPORT_PEERS))
            return false;
        f->offered_to = f->extent.id;
        f->claim = 0;
        log_write(&r->log, BT_LOG_INFO, "asking for a copy of the database");
    }
    if (!take_copy(f))
        return false;
    f->offered_to = f->unanswered = 0;
    f->claim_at = 0;
    f->outclaimed = false;
    f->needs_prune = true;
    return true;
}

static bool apply(follower *f, span bytes, uint64_t sequence)
{
    replica *r = f->replica;
    batch b;
    batch_verdict verdict = batch_parse(bytes, &b);
    if (verdict != BATCH_OK && clock_now() >= f->complain_at) {
        f->complain_at = clock_now() + COMPLAINT_MS;
        log_write(&r->log, BT_LOG_WARNING, "message %" PRIu64 " of the stream %s", sequence,
                  verdict == BATCH_NEWER ? "is from a newer tracker; upgrade this one to go on"
                                         : "is malformed, and is skipped");
    }
    f->outclaimed = verdict == BATCH_OK && b.header.is_claim && sequence > f->claim;
    if (verdict == BATCH_NEWER || f->outclaimed)
        return false;
    merge_batch(&r->target, verdict == BATCH_OK ? &b : NULL, sequence);
    r->applied = sequence;
    return true;
}

typedef enum {
    STEP_MOVED,
    STEP_AT_END,
    STEP_FAILED,
} step_result;

static step_result read_next(follower *f, stream_position at)
{
    replica *r = f->replica;
    natsMsg *message = NULL;
    at.sequence++;
    stream_result result = stream_read(r->broker, at, &message);
    if (result == STREAM_ABSENT && at.sequence > f->extent.last)
        return STEP_AT_END;
    if (result != STREAM_FOUND)
        return STEP_FAILED;
    bool applied = apply(f, stream_bytes_of(message), at.sequence);
    natsMsg_Destroy(message);
    return applied ? STEP_MOVED : STEP_FAILED;
}

static void note_caught_up(follower *f)
{
    replica *r = f->replica;
    if (f->needs_prune)
        merge_prune(&r->target);
    f->needs_prune = false;
    if (!atomic_exchange(&r->has_joined, true))
        log_write(&r->log, BT_LOG_INFO, "in step with the cluster at sequence %" PRIu64,
                  r->applied);
}

static step_result step(follower *f)
{
    replica *r = f->replica;
    stream_position at = agreed_position(r->target.agreed);
    r->applied = at.sequence;
    if (clock_now() >= f->inspect_at) {
        if (!stream_inspect(r->broker, r->stream_bytes_max, &f->extent))
            return STEP_FAILED;
        f->inspect_at = clock_now() + INSPECTION_MS;
        r->last = f->extent.last;
        if (f->outclaimed || at.stream != f->extent.id || at.sequence + 1 < f->extent.first ||
            at.sequence > f->extent.last) {
            r->read_at = clock_now();
            f->inspect_at = 0;
            return !r->stopping && join(f, at) ? STEP_MOVED : STEP_FAILED;
        }
        r->stream = at.stream;
    }
    step_result result = read_next(f, at);
    if (result == STEP_FAILED) {
        f->inspect_at = 0;
        return result;
    }
    r->read_at = clock_now();
    if (r->applied >= MAX(f->extent.last, f->claim))
        note_caught_up(f);
    return result;
}

void *replica_run_follower(void *argument)
{
    replica *r = argument;
    follower f = {.replica = r, .random = rng_from_system()};
    while (!r->stopping || clock_now() < r->stop_by) {
        bool is_last = r->sender_done;
        step_result result = step(&f);
        if (is_last && result != STEP_MOVED)
            break;
        if (result != STEP_MOVED)
            nats_Sleep(result == STEP_AT_END ? IDLE_MS : REPLICA_RETRY_MS);
    }
    return NULL;
}
