/* The picker's dealings in peers and whole pieces. */
#include "base/memory.h"
#include "swarm/picker_state.h"

picker *picker_new(uint64_t total_size, uint32_t piece_length, const bitfield *have,
                   bt_strategy strategy, uint64_t seed)
{
    picker *p = memory_new(1, sizeof *p);
    mutex_init(&p->lock);
    p->total_size = total_size;
    p->piece_length = piece_length;
    p->have = bitfield_copy(have);
    p->wanted = bitfield_make(have->size);
    p->order = piece_order_new(have->size, piece_length, strategy, seed);
    p->begun = memory_new(have->size, sizeof(begun_piece *));
    list_init(&p->unfilled);
    list_init(&p->peers);
    list_init(&p->owners);
    for (uint32_t piece = 0; piece < have->size; piece++) {
        if (bitfield_get(have, piece)) {
            p->bytes_done += picker_piece_size(p, piece);
        } else {
            bitfield_put(&p->wanted, piece, true);
            piece_order_offer(p->order, piece, true);
        }
    }
    p->bytes_wanted = total_size;
    p->bytes_wanted_done = p->bytes_done;
    return p;
}

static void set_wanted(picker *p, uint32_t piece, bool wanted)
{
    if (!bitfield_put(&p->wanted, piece, wanted))
        return;
    piece_order_offer(p->order, piece, wanted);
    LIST_EACH (at, &p->peers) {
        picker_peer *peer = LIST_ITEM(at, picker_peer, in_peers);
        if (bitfield_get(&peer->has, piece)) {
            peer->useful = wanted ? peer->useful + 1 : peer->useful - 1;
            picker_alert(p, peer);
        }
    }
}

void picker_prioritize(picker *p, const uint8_t *piece_priorities)
{
    mutex_lock(&p->lock);
    p->bytes_wanted = p->bytes_wanted_done = 0;
    for (uint32_t piece = 0; piece < p->have.size; piece++) {
        bt_priority least = p->begun[piece] ? BT_PRIORITY_LOW : BT_PRIORITY_SKIP;
        bt_priority priority =
            MAX(least, MIN((bt_priority)piece_priorities[piece], BT_PRIORITY_HIGH));
        bool done = bitfield_get(&p->have, piece);
        uint32_t bytes = priority == BT_PRIORITY_SKIP ? 0 : picker_piece_size(p, piece);
        p->bytes_wanted += bytes;
        p->bytes_wanted_done += done ? bytes : 0;
        if (priority != BT_PRIORITY_SKIP)
            piece_order_prioritize(p->order, piece, priority);
        set_wanted(p, piece, priority != BT_PRIORITY_SKIP && !done);
    }
    mutex_unlock(&p->lock);
}

void picker_free(picker *p)
{
    for (uint32_t piece = 0; piece < p->have.size; piece++)
        free(p->begun[piece]);
    free(p->begun);
    free(p->gained);
    piece_order_free(p->order);
    bitfield_free(&p->have);
    bitfield_free(&p->wanted);
    mutex_destroy(&p->lock);
    free(p);
}

picker_peer *picker_join(picker *p, uint32_t sender, atomic_bool *attention, bitfield *have)
{
    picker_peer *peer = memory_new(1, sizeof *peer);
    peer->sender = sender;
    peer->attention = attention;
    peer->last_choice = NO_PIECE;
    list_init(&peer->claims);
    mutex_lock(&p->lock);
    peer->has = bitfield_make(p->have.size);
    peer->gained_told = p->gained_count;
    *have = bitfield_copy(&p->have);
    list_insert_before(&p->peers, &peer->in_peers);
    mutex_unlock(&p->lock);
    return peer;
}

/* Adds the peer's pieces to the counts of holders, or takes them away. */
static void count_pieces(picker *p, const picker_peer *peer, int change)
{
    const bitfield *has = &peer->has;
    if (peer->is_seed) {
        p->seeds += (uint32_t)change;
        return;
    }
    for (uint32_t piece = bitfield_next_in_both(has, has, 0); piece < has->size;
         piece = bitfield_next_in_both(has, has, piece + 1))
        piece_order_count(p->order, piece, change);
}

void picker_leave(picker *p, picker_peer *peer)
{
    mutex_lock(&p->lock);
    list_remove(&peer->in_peers);
    while (peer->claim_count > 0)
        slot_release(p, LIST_ITEM(peer->claims.next, slot, in_claims), false);
    LIST_EACH (at, &p->unfilled) {
        begun_piece *piece = LIST_ITEM(at, begun_piece, in_unfilled);
        if (piece->sole_source == peer)
            piece->sole_source = NULL;
    }
    count_pieces(p, peer, -1);
    mutex_unlock(&p->lock);
    bitfield_free(&peer->has);
    free(peer->revoked);
    free(peer);
}

bool picker_take_attention(picker *p)
{
    return p->attention && atomic_exchange(&p->attention, false);
}

static bool add_piece(picker *p, picker_peer *peer, uint32_t piece)
{
    if (!bitfield_put(&peer->has, piece, true))
        return false;
    piece_order_count(p->order, piece, 1);
    peer->useful += bitfield_get(&p->wanted, piece);
    return true;
}

bool picker_peer_has(picker *p, picker_peer *peer, uint32_t piece)
{
    mutex_lock(&p->lock);
    bool is_new = add_piece(p, peer, piece);
    mutex_unlock(&p->lock);
    return is_new;
}

void picker_peer_has_these(picker *p, picker_peer *peer, const bitfield *pieces)
{
    mutex_lock(&p->lock);
    if (bitfield_is_full(pieces)) {
        count_pieces(p, peer, -1);
        bitfield_fill(&peer->has, true);
        peer->is_seed = true;
        peer->useful = p->wanted.count;
        count_pieces(p, peer, 1);
    } else {
        for (uint32_t piece = bitfield_next_in_both(pieces, pieces, 0); piece < pieces->size;
             piece = bitfield_next_in_both(pieces, pieces, piece + 1))
            add_piece(p, peer, piece);
    }
    mutex_unlock(&p->lock);
}

void picker_read_news(picker *p, picker_peer *peer, bool with_gained, picker_news *news)
{
    mutex_lock(&p->lock);
    news->revoked_count = MIN(peer->revoked_count, PICKER_NEWS_MAX);
    for (size_t i = 0; i < news->revoked_count; i++)
        news->revoked[i] = peer->revoked[--peer->revoked_count];
    size_t untold = with_gained ? p->gained_count - peer->gained_told : 0;
    news->gained_count = MIN(untold, PICKER_NEWS_MAX);
    for (size_t i = 0; i < news->gained_count; i++)
        news->gained[i] = p->gained[peer->gained_told++];
    news->more = peer->revoked_count > 0 || untold > news->gained_count;
    news->interesting = peer->useful > 0;
    news->its_pieces = peer->has.count;
    mutex_unlock(&p->lock);
}

uint32_t *picker_senders(picker *p, uint32_t piece, size_t *count)
{
    mutex_lock(&p->lock);
    const begun_piece *begun = p->begun[piece];
    *count = begun->slot_count;
    uint32_t *senders = memory_new(*count, sizeof *senders);
    for (size_t i = 0; i < *count; i++)
        senders[i] = begun->slots[i].sender;
    mutex_unlock(&p->lock);
    return senders;
}

static void gain(picker *p, uint32_t piece)
{
    bitfield_put(&p->have, piece, true);
    bitfield_put(&p->wanted, piece, false);
    p->bytes_done += picker_piece_size(p, piece);
    p->bytes_wanted_done += picker_piece_size(p, piece);
    begun_piece_close(p, p->begun[piece]);
    p->gained = memory_grow(p->gained, &p->gained_capacity, p->gained_count + 1, sizeof *p->gained);
    p->gained[p->gained_count++] = piece;
    LIST_EACH (at, &p->peers) {
        picker_peer *peer = LIST_ITEM(at, picker_peer, in_peers);
        /* A peer that has the piece can wait to hear of it, unless our interest ends here. */
        if (!bitfield_get(&peer->has, piece) || --peer->useful == 0)
            picker_alert(p, peer);
    }
}

void picker_settle(picker *p, const uint32_t *pieces, const bool *good, size_t count)
{
    mutex_lock(&p->lock);
    for (size_t i = 0; i < count; i++) {
        p->pieces_whole--;
        if (good[i])
            gain(p, pieces[i]);
        else
            begun_piece_restart(p, p->begun[pieces[i]]);
    }
    mutex_unlock(&p->lock);
}

uint32_t picker_holders(picker *p, uint32_t piece)
{
    mutex_lock(&p->lock);
    uint32_t holders = p->seeds + piece_order_holders(p->order, piece);
    mutex_unlock(&p->lock);
    return holders;
}

picker_progress picker_read_progress(picker *p)
{
    mutex_lock(&p->lock);
    picker_progress progress = {.pieces_done = p->have.count,
                                .bytes_done = p->bytes_done,
                                .pieces_wanted = p->wanted.count,
                                .pieces_whole = p->pieces_whole,
                                .bytes_wanted = p->bytes_wanted,
                                .bytes_wanted_done = p->bytes_wanted_done};
    mutex_unlock(&p->lock);
    return progress;
}

uint32_t picker_count_unavailable(picker *p)
{
    uint32_t count = 0;
    mutex_lock(&p->lock);
    for (uint32_t piece = 0; p->seeds == 0 && piece < p->wanted.size; piece++)
        count += bitfield_get(&p->wanted, piece) && piece_order_holders(p->order, piece) == 0;
    mutex_unlock(&p->lock);
    return count;
}

bitfield picker_copy_have(picker *p)
{
    mutex_lock(&p->lock);
    bitfield have = bitfield_copy(&p->have);
    mutex_unlock(&p->lock);
    return have;
}
