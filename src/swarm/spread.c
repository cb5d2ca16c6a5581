#include "swarm/spread.h"

#include "base/bytes.h"
#include "base/memory.h"

enum {
    PROMISE_COUNT = 1024,
    REST_DOUBLINGS_MAX = 6,
};

struct spread_promise {
    uint32_t piece;
    uint32_t asker; /* or 0 */
    msec renewed_at;
};

void spread_init(spread *s)
{
    *s = (spread){0};
    mutex_init(&s->lock);
}

void spread_destroy(spread *s)
{
    free(s->promises);
    mutex_destroy(&s->lock);
}

bool spread_promise_piece(spread *s, uint32_t piece, uint32_t asker, msec now)
{
    mutex_lock(&s->lock);
    if (!s->promises)
        s->promises = memory_new(PROMISE_COUNT, sizeof *s->promises);
    spread_promise *promise = &s->promises[piece % PROMISE_COUNT];
    bool is_first = promise->piece != piece || promise->asker == asker || !promise->asker ||
                    now >= promise->renewed_at + SPREAD_PROMISE_MS;
    if (is_first)
        *promise = (spread_promise){piece, asker, now};
    mutex_unlock(&s->lock);
    return is_first;
}

void spread_withdraw_promises(spread *s, uint32_t asker)
{
    mutex_lock(&s->lock);
    for (size_t i = 0; s->promises && i < PROMISE_COUNT; i++)
        if (s->promises[i].asker == asker)
            s->promises[i].asker = 0;
    mutex_unlock(&s->lock);
}

static void extend(_Atomic msec *deadline, msec later)
{
    msec seen = *deadline;
    while (seen < later && !atomic_compare_exchange_weak(deadline, &seen, later))
        continue;
}

void spread_note_first_copy(spread *s, msec ready_at, msec now)
{
    /* The limit may be lifted long before a distant booking comes due. */
    extend(ready_at > now ? &s->limited_until : &s->flowing_until,
           MIN(MAX(ready_at, now), now + SPREAD_HOLD_MAX_MS) + SPREAD_LULL_MS);
}

void spread_note_progress(spread_peer *peer, uint64_t bytes_had, uint64_t bytes_from_us, msec now)
{
    int64_t surplus_bytes = (int64_t)bytes_had - (int64_t)bytes_from_us;
    if (peer->is_known && surplus_bytes <= peer->surplus_bytes)
        return;
    peer->fed_until = peer->is_known ? now + SPREAD_FED_MS : 0;
    peer->surplus_bytes = surplus_bytes;
    peer->is_known = true;
}

void spread_note_cancel(spread_peer *peer)
{
    peer->setbacks = 0;
}

static msec patience_ends_at(spread *s, const request *r)
{
    msec since = r->made_at;
    mutex_lock(&s->lock);
    const spread_promise *promise =
        s->promises ? &s->promises[r->block.piece % PROMISE_COUNT] : NULL;
    if (promise && promise->piece == r->block.piece)
        since = MAX(since, promise->renewed_at);
    mutex_unlock(&s->lock);
    return MIN(since + SPREAD_PATIENCE_MS, r->made_at + SPREAD_HOLD_MAX_MS);
}

msec spread_hold_until(spread *s, spread_peer *peer, const request *oldest, msec now)
{
    msec flowing_until = s->flowing_until;
    msec limited_until = s->limited_until;
    msec busy_until = MAX(limited_until, MIN(flowing_until, peer->fed_until));
    if (now >= busy_until || now < peer->rest_until)
        return now;
    msec patient_until = patience_ends_at(s, oldest);
    if (now < patient_until)
        return MIN(busy_until, patient_until);
    peer->setbacks = MIN(peer->setbacks + 1, REST_DOUBLINGS_MAX);
    peer->rest_until = now + ((patient_until - oldest->made_at) << peer->setbacks);
    return now;
}
