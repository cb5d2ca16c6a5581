/* The picker's dealings in blocks: claims, releases and deliveries. */
#include "swarm/picker_state.h"

/* Claims change hands unseen by a hungry peer, so it looks again this often while any is left. */
#define HUNGRY_RETRY_MS 500

static size_t claim_in_piece(picker *p, picker_peer *peer, begun_piece *piece, size_t max, msec now,
                             block *out)
{
    if (max == 0 || piece->missing == 0 || !bitfield_get(&peer->has, piece->index))
        return 0;
    /* An idle sole source may have been choked, and must not hold the piece. */
    if (piece->sole_source && piece->sole_source != peer && piece->sole_source->claim_count > 0)
        return 0;
    if (piece->failed)
        piece->sole_source = peer;
    size_t count = 0;
    for (; piece->missing > 0 && count < max; piece->first_missing++) {
        slot *s = &piece->slots[piece->first_missing];
        if (s->state == BLOCK_MISSING) {
            slot_claim(p, s, peer, now);
            out[count++] = slot_block(s);
        }
    }
    return count;
}

static size_t claim_listed(picker *p, picker_peer *peer, const picker_wish *wish, msec now,
                           block *out)
{
    size_t count = 0;
    for (size_t i = 0; i < wish->only_count && count < wish->max; i++) {
        uint32_t index = wish->only[i];
        if (piece_order_is_offered(p->order, index) && bitfield_get(&peer->has, index))
            begun_piece_open(p, index);
        if (p->begun[index])
            count += claim_in_piece(p, peer, p->begun[index], wish->max - count, now, out + count);
    }
    return count;
}

static size_t claim_missing(picker *p, picker_peer *peer, size_t max, msec now, block *out)
{
    size_t count = 0;
    LIST_EACH (at, &p->unfilled) {
        if (count == max)
            break;
        begun_piece *piece = LIST_ITEM(at, begun_piece, in_unfilled);
        count += claim_in_piece(p, peer, piece, max - count, now, out + count);
    }
    while (count < max) {
        uint32_t index = piece_order_choose(p->order, &peer->has, peer->last_choice);
        if (index == NO_PIECE)
            break;
        peer->last_choice = index;
        count += claim_in_piece(p, peer, begun_piece_open(p, index), max - count, now, out + count);
    }
    return count;
}

static bool may_yet_claim(const picker *p, const picker_peer *peer, const picker_wish *wish)
{
    for (size_t i = 0; wish->only && i < wish->only_count; i++)
        if (bitfield_get(&p->wanted, wish->only[i]) && bitfield_get(&peer->has, wish->only[i]))
            return true;
    return !wish->only && peer->useful > 0;
}

static size_t claim(picker *p, picker_peer *peer, picker_wish *wish, msec now, block *out)
{
    pace_advance(peer, now);
    size_t count = 0;
    if (wish->only)
        count = claim_listed(p, peer, wish, now, out);
    else if (peer->useful)
        count = claim_missing(p, peer, wish->max, now, out);
    if (!wish->only && count < wish->max)
        count += picker_take_over(p, peer, wish->max - count, now, out + count, &wish->retry_at);
    peer->hungry = count < wish->max;
    if (peer->hungry && may_yet_claim(p, peer, wish))
        wish->retry_at = MIN(wish->retry_at, now + HUNGRY_RETRY_MS);
    return count;
}

size_t picker_claim(picker *p, picker_peer *peer, picker_wish *wish, msec now, block *out)
{
    wish->retry_at = NEVER;
    mutex_lock(&p->lock);
    size_t count = peer->revoked_count ? 0 : claim(p, peer, wish, now, out);
    mutex_unlock(&p->lock);
    return count;
}

void picker_release(picker *p, picker_peer *peer, const block *blocks, size_t count, bool timed_out,
                    msec now)
{
    mutex_lock(&p->lock);
    pace_advance(peer, now);
    peer->hungry = false;
    for (size_t i = 0; i < count; i++) {
        slot *s = slot_find(p, blocks[i]);
        if (s && s->owner == peer)
            slot_release(p, s, timed_out);
    }
    mutex_unlock(&p->lock);
}

static bool deliver(picker *p, picker_peer *peer, block b, msec now)
{
    /* A late copy may belong to a piece that was put back whole. */
    if (b.piece < p->have.size && piece_order_is_offered(p->order, b.piece))
        begun_piece_open(p, b.piece);
    slot *s = slot_find(p, b);
    pace_count_delivery(peer, s, now);
    if (!s || s->state > BLOCK_CLAIMED)
        return false;
    slot_receive(p, s, peer);
    return true;
}

void picker_deliver(picker *p, picker_peer *peer, const block *blocks, size_t count, msec now,
                    bool *wanted)
{
    mutex_lock(&p->lock);
    pace_advance(peer, now);
    for (size_t i = 0; i < count; i++)
        wanted[i] = deliver(p, peer, blocks[i], now);
    mutex_unlock(&p->lock);
}

size_t picker_stored(picker *p, const block *blocks, size_t count, uint32_t *whole)
{
    size_t whole_count = 0;
    mutex_lock(&p->lock);
    for (size_t i = 0; i < count; i++) {
        slot *s = slot_find(p, blocks[i]);
        s->state = BLOCK_STORED;
        if (++s->piece->stored == s->piece->slot_count) {
            whole[whole_count++] = s->piece->index;
            p->pieces_whole++;
        }
    }
    mutex_unlock(&p->lock);
    return whole_count;
}
