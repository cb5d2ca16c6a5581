#include "swarm/picker_state.h"

#include "base/memory.h"

uint32_t picker_piece_size(const picker *p, uint32_t piece)
{
    return (uint32_t)MIN(p->piece_length, p->total_size - (uint64_t)piece * p->piece_length);
}

void picker_alert(picker *p, picker_peer *peer)
{
    *peer->attention = true;
    p->attention = true;
}

static void alert_hungry_holders(picker *p, uint32_t piece)
{
    LIST_EACH (at, &p->peers) {
        picker_peer *peer = LIST_ITEM(at, picker_peer, in_peers);
        if (peer->hungry && bitfield_get(&peer->has, piece)) {
            peer->hungry = false;
            picker_alert(p, peer);
        }
    }
}

static void file_as_unfilled(picker *p, begun_piece *piece)
{
    list_remove(&piece->in_unfilled);
    list_insert_before(piece->urgent ? p->unfilled.next : &p->unfilled, &piece->in_unfilled);
}

static void empty_slots(picker *p, begun_piece *piece)
{
    for (uint32_t i = 0; i < piece->slot_count; i++)
        piece->slots[i] = (slot){.piece = piece};
    piece->missing = piece->slot_count;
    piece->stored = piece->first_missing = 0;
    file_as_unfilled(p, piece);
}

begun_piece *begun_piece_open(picker *p, uint32_t index)
{
    uint32_t size = picker_piece_size(p, index);
    uint32_t slot_count = (size + WIRE_BLOCK_SIZE - 1) / WIRE_BLOCK_SIZE;
    begun_piece *piece = memory_new(1, sizeof *piece + slot_count * sizeof(slot));
    piece->index = index;
    piece->size = size;
    piece->slot_count = slot_count;
    list_init(&piece->in_unfilled);
    empty_slots(p, piece);
    piece_order_offer(p->order, index, false);
    p->begun[index] = piece;
    return piece;
}

void begun_piece_close(picker *p, begun_piece *piece)
{
    list_remove(&piece->in_unfilled);
    p->begun[piece->index] = NULL;
    piece_order_offer(p->order, piece->index, bitfield_get(&p->wanted, piece->index));
    free(piece);
}

void begun_piece_restart(picker *p, begun_piece *piece)
{
    piece->urgent = piece->failed = true;
    piece->sole_source = NULL;
    empty_slots(p, piece);
    alert_hungry_holders(p, piece->index);
}

block slot_block(const slot *s)
{
    uint32_t begin = (uint32_t)(s - s->piece->slots) * WIRE_BLOCK_SIZE;
    return (block){s->piece->index, begin, MIN(WIRE_BLOCK_SIZE, s->piece->size - begin)};
}

slot *slot_find(const picker *p, block b)
{
    begun_piece *piece = b.piece < p->have.size ? p->begun[b.piece] : NULL;
    if (!piece || b.begin >= piece->size)
        return NULL;
    slot *s = &piece->slots[b.begin / WIRE_BLOCK_SIZE];
    return block_equal(slot_block(s), b) ? s : NULL;
}

static void end_claim(picker *p, slot *s)
{
    list_remove(&s->in_claims);
    if (--s->owner->claim_count == 0) {
        list_remove(&s->owner->in_owners);
        p->owner_count--;
    }
    s->owner = NULL;
}

static void tell_revoked(picker *p, picker_peer *loser, block b)
{
    loser->revoked = memory_grow(loser->revoked, &loser->revoked_capacity, loser->revoked_count + 1,
                                 sizeof *loser->revoked);
    loser->revoked[loser->revoked_count++] = b;
    picker_alert(p, loser);
}

/* Takes a missing or claimed block out of that state, for `peer`. */
static void seize(picker *p, slot *s, const picker_peer *peer)
{
    if (s->state == BLOCK_CLAIMED) {
        if (s->owner != peer)
            tell_revoked(p, s->owner, slot_block(s));
        end_claim(p, s);
    } else if (--s->piece->missing == 0) {
        list_remove(&s->piece->in_unfilled);
        s->piece->sole_source = NULL;
    }
}

void slot_claim(picker *p, slot *s, picker_peer *peer, msec now)
{
    seize(p, s, peer);
    s->state = BLOCK_CLAIMED;
    s->owner = peer;
    s->claimed_at = now;
    list_insert_before(&peer->claims, &s->in_claims);
    if (peer->claim_count++ == 0) {
        list_insert_before(&p->owners, &peer->in_owners);
        p->owner_count++;
    }
}

void slot_receive(picker *p, slot *s, picker_peer *peer)
{
    seize(p, s, peer);
    s->state = BLOCK_WRITING;
    s->sender = peer->sender;
}

void slot_release(picker *p, slot *s, bool timed_out)
{
    begun_piece *piece = s->piece;
    end_claim(p, s);
    s->state = BLOCK_MISSING;
    piece->missing++;
    piece->first_missing = MIN(piece->first_missing, (uint32_t)(s - piece->slots));
    piece->urgent |= timed_out;
    piece->sole_source = NULL;
    alert_hungry_holders(p, piece->index);
    if (piece->missing == piece->slot_count && !piece->urgent)
        begun_piece_close(p, piece);
    else if (timed_out || piece->missing == 1)
        file_as_unfilled(p, piece);
}
