/* The end game: an idle peer takes over the claims that it would deliver much sooner. */
#include "swarm/picker_state.h"

enum {
    IDLE_CLAIMS_MAX = 2,
    UNTRIED_BLOCK_MS = 500, /* what a block is thought to take until a peer has sent one */
    MARGIN_MS = 50,         /* a smaller gain is not worth the risk of getting the block twice */
    /* A block that was taken over stays put this long, doubled each time. Two slow peers thus
     * cannot trade it for ever. */
    REST_MS = 50,
    REST_DOUBLINGS_MAX = 12,
    PACE_MEMORY_MS = 4000,
    /* Of more owners than this, each look takes the next few, or a crowd would cost its square. */
    OWNERS_PER_LOOK = 16,
    LOOK_AGAIN_MS = 100,
};

void pace_advance(picker_peer *peer, msec now)
{
    peer_pace *pace = &peer->pace;
    if (peer->claim_count > 0 && now > pace->counted_to)
        pace->busy_ms += (double)(now - pace->counted_to);
    pace->counted_to = MAX(pace->counted_to, now);
    if (pace->busy_ms > PACE_MEMORY_MS && pace->blocks >= 2) {
        pace->busy_ms /= 2;
        pace->blocks /= 2;
    }
}

void pace_count_delivery(picker_peer *peer, const slot *s, msec now)
{
    peer_pace *pace = &peer->pace;
    if (s && s->owner == peer) {
        msec delay = MAX(1, now - s->claimed_at);
        pace->delay_ms = pace->delay_ms ? MIN(pace->delay_ms, delay) : delay;
    }
    pace->blocks++;
}

/* How long the peer needs for the block at `place` in its queue, counted from 1. */
static msec time_to_deliver(const picker_peer *peer, size_t place)
{
    const peer_pace *pace = &peer->pace;
    double block_ms =
        pace->blocks > 0 ? pace->busy_ms / pace->blocks : MAX(UNTRIED_BLOCK_MS, pace->busy_ms);
    return MAX(pace->delay_ms, (msec)(block_ms * (double)place));
}

/* When `taker` may have the claim at `place` in its owner's queue. A claim that has waited long
 * is taken to need as long again, whatever its owner's pace. */
static msec takeover_time(const picker_peer *taker, const slot *s, size_t place)
{
    msec worthwhile = 2 * time_to_deliver(taker, taker->claim_count + 1) + MARGIN_MS;
    msec wait = time_to_deliver(s->owner, place) > worthwhile ? 0 : worthwhile;
    msec rest = s->takeovers ? (msec)REST_MS << s->takeovers : 0;
    return s->claimed_at + MAX(wait, rest);
}

/* Newest claims first: they are the furthest from arriving. */
static size_t take_from(picker *p, picker_peer *taker, picker_peer *owner, size_t max, msec now,
                        block *out, msec *retry_at)
{
    size_t count = 0;
    size_t place = owner->claim_count;
    pace_advance(owner, now);
    for (list *at = owner->claims.previous; place > 0 && count < max; place--) {
        slot *s = LIST_ITEM(at, slot, in_claims);
        at = at->previous;
        if (!bitfield_get(&taker->has, s->piece->index))
            continue;
        msec time = takeover_time(taker, s, place);
        if (time > now) {
            *retry_at = MIN(*retry_at, time);
            continue;
        }
        s->takeovers = (uint8_t)MIN(s->takeovers + 1, REST_DOUBLINGS_MAX);
        slot_claim(p, s, taker, now);
        out[count++] = slot_block(s);
    }
    return count;
}

size_t picker_take_over(picker *p, picker_peer *taker, size_t max, msec now, block *out,
                        msec *retry_at)
{
    size_t count = 0;
    if (taker->claim_count > IDLE_CLAIMS_MAX || taker->useful == 0)
        return 0;
    if (p->owner_count > OWNERS_PER_LOOK)
        *retry_at = MIN(*retry_at, now + LOOK_AGAIN_MS);
    for (size_t left = MIN(p->owner_count, OWNERS_PER_LOOK); left > 0 && count < max; left--) {
        picker_peer *owner = LIST_ITEM(p->owners.next, picker_peer, in_owners);
        list_remove(&owner->in_owners);
        list_insert_before(&p->owners, &owner->in_owners);
        if (owner != taker)
            count += take_from(p, taker, owner, max - count, now, out + count, retry_at);
    }
    return count;
}
