#include "swarm/picker_runs.h"

#include "swarm/picker_state.h"

enum {
    LOOSE_BLOCKS_MAX = 256
};

static uint64_t offset_of(const picker *p, block b)
{
    return (uint64_t)b.piece * p->piece_length + b.begin;
}

static const slot *slot_at(const picker *p, uint64_t offset)
{
    const begun_piece *piece = offset < p->total_size ? p->begun[offset / p->piece_length] : NULL;
    return piece ? &piece->slots[offset % p->piece_length / WIRE_BLOCK_SIZE] : NULL;
}

picker_run picker_held_run(picker *p, picker_peer *peer)
{
    picker_run run = {.begin = p->total_size};
    mutex_lock(&p->lock);
    LIST_EACH (at, &peer->claims) {
        uint64_t offset = offset_of(p, slot_block(LIST_ITEM(at, slot, in_claims)));
        run.begin = MIN(run.begin, offset);
    }
    run.end = run.begin;
    for (const slot *s; (s = slot_at(p, run.end)) && s->owner == peer;)
        run.end += slot_block(s).length;
    mutex_unlock(&p->lock);
    return run;
}

/* Whether the peer could have all that is missing of the piece to itself. */
static bool is_free(const picker *p, const picker_peer *peer, uint32_t index)
{
    if (index >= p->have.size || !bitfield_get(&peer->has, index) ||
        !bitfield_get(&p->wanted, index))
        return false;
    const begun_piece *piece = p->begun[index];
    return piece ? piece->missing > 0 && piece->missing + piece->stored == piece->slot_count
                 : piece_order_is_offered(p->order, index);
}

static uint32_t choose_first(picker *p, const picker_peer *peer, uint32_t pieces_max)
{
    /* A source that has sent nothing may be back after failing at that very piece. */
    LIST_EACH (at, &p->unfilled) {
        uint32_t index = LIST_ITEM(at, begun_piece, in_unfilled)->index;
        if (peer->pace.blocks > 0 && is_free(p, peer, index))
            return index;
    }
    uint32_t choice = piece_order_choose(p->order, &peer->has, peer->last_choice);
    if (choice == NO_PIECE)
        return NO_PIECE;
    /* Starting at the edge of a gap leaves no short run behind. */
    for (uint32_t first = choice; choice - first < pieces_max; first--)
        if (first == 0 || !is_free(p, peer, first - 1))
            return first;
    return choice;
}

static void claim_pieces(picker *p, picker_peer *peer, uint32_t pieces_max, msec now)
{
    pace_advance(peer, now);
    uint32_t first = choose_first(p, peer, pieces_max);
    for (uint32_t index = first; index - first < pieces_max && is_free(p, peer, index); index++) {
        begun_piece *piece = p->begun[index] ? p->begun[index] : begun_piece_open(p, index);
        for (uint32_t i = 0; i < piece->slot_count; i++)
            if (piece->slots[i].state == BLOCK_MISSING)
                slot_claim(p, &piece->slots[i], peer, now);
        peer->last_choice = index;
        peer->hungry = false;
    }
}

picker_run picker_claim_run(picker *p, picker_peer *peer, uint64_t bytes_max, msec now,
                            msec *retry_at)
{
    mutex_lock(&p->lock);
    if (peer->claim_count == 0 && peer->revoked_count == 0 && peer->useful > 0)
        claim_pieces(p, peer, (uint32_t)MIN(MAX(1, bytes_max / p->piece_length), p->have.size),
                     now);
    bool holds_any = peer->claim_count > 0;
    mutex_unlock(&p->lock);
    /* What it holds may be taken over before the run is read. */
    *retry_at = now;
    if (!holds_any) {
        block blocks[LOOSE_BLOCKS_MAX];
        picker_wish wish = {.max = MIN(MAX(1, bytes_max / WIRE_BLOCK_SIZE), LOOSE_BLOCKS_MAX)};
        picker_claim(p, peer, &wish, now, blocks);
        *retry_at = wish.retry_at;
    }
    return picker_held_run(p, peer);
}

void picker_release_runs(picker *p, picker_peer *peer, msec now)
{
    mutex_lock(&p->lock);
    pace_advance(peer, now);
    peer->hungry = false;
    while (peer->claim_count > 0)
        slot_release(p, LIST_ITEM(peer->claims.next, slot, in_claims), false);
    mutex_unlock(&p->lock);
}

uint64_t picker_next_needed(picker *p, const picker_peer *peer, uint64_t from)
{
    mutex_lock(&p->lock);
    while (from < p->total_size) {
        uint32_t index =
            bitfield_next_in_both(&p->wanted, &peer->has, (uint32_t)(from / p->piece_length));
        from = MIN(MAX(from, (uint64_t)index * p->piece_length), p->total_size);
        const slot *s = slot_at(p, from);
        if (!s || s->state <= BLOCK_CLAIMED)
            break;
        from += slot_block(s).length;
    }
    mutex_unlock(&p->lock);
    return from;
}
