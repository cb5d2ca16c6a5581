#include "swarm/picker_audit.h"

#include "support/require.h"
#include "swarm/picker_state.h"

static bool is_listed(list *head, const list *link)
{
    LIST_EACH (at, head)
        if (at == link)
            return true;
    return false;
}

/* Returns how many of its blocks are claimed. */
static size_t audit_begun(picker *p, const begun_piece *piece)
{
    uint32_t counts[BLOCK_STORED + 1] = {0};
    for (uint32_t i = 0; i < piece->slot_count; i++) {
        const slot *s = &piece->slots[i];
        counts[s->state]++;
        REQUIRE(s->piece == piece);
        REQUIRE((s->state == BLOCK_CLAIMED) == (s->owner != NULL));
        REQUIRE(s->state != BLOCK_MISSING || i >= piece->first_missing);
    }
    REQUIRE(piece->missing == counts[BLOCK_MISSING]);
    REQUIRE(piece->stored == counts[BLOCK_STORED]);
    REQUIRE(is_listed(&p->unfilled, &piece->in_unfilled) == (piece->missing > 0));
    if (piece->sole_source)
        REQUIRE(piece->failed && is_listed(&p->peers, &piece->sole_source->in_peers));
    return counts[BLOCK_CLAIMED];
}

static void audit_piece(picker *p, uint32_t piece)
{
    bool wanted = bitfield_get(&p->wanted, piece);
    REQUIRE(!wanted || !bitfield_get(&p->have, piece));
    REQUIRE(wanted || !p->begun[piece]);
    REQUIRE(piece_order_is_offered(p->order, piece) == (wanted && !p->begun[piece]));
    uint32_t holders = 0;
    LIST_EACH (at, &p->peers)
        holders += bitfield_get(&LIST_ITEM(at, picker_peer, in_peers)->has, piece);
    REQUIRE(holders == p->seeds + piece_order_holders(p->order, piece));
}

static void audit_peer(const picker *p, picker_peer *peer)
{
    size_t claims = 0;
    LIST_EACH (at, &peer->claims) {
        const slot *s = LIST_ITEM(at, slot, in_claims);
        REQUIRE(s->owner == peer && bitfield_get(&peer->has, s->piece->index));
        claims++;
    }
    REQUIRE(claims == peer->claim_count);
    uint32_t useful = 0;
    for (uint32_t piece = 0; piece < p->have.size; piece++)
        useful += bitfield_get(&peer->has, piece) && bitfield_get(&p->wanted, piece);
    REQUIRE(useful == peer->useful);
}

void picker_audit(picker *p)
{
    mutex_lock(&p->lock);
    size_t claims = 0;
    uint32_t whole = 0;
    for (uint32_t piece = 0; piece < p->have.size; piece++) {
        audit_piece(p, piece);
        const begun_piece *begun = p->begun[piece];
        claims += begun ? audit_begun(p, begun) : 0;
        whole += begun && begun->stored == begun->slot_count;
    }
    REQUIRE(whole == p->pieces_whole);
    size_t owners = 0;
    LIST_EACH (at, &p->peers) {
        picker_peer *peer = LIST_ITEM(at, picker_peer, in_peers);
        audit_peer(p, peer);
        claims -= peer->claim_count;
        owners += peer->claim_count > 0;
    }
    REQUIRE(claims == 0 && owners == p->owner_count);
    LIST_EACH (at, &p->owners) {
        REQUIRE(LIST_ITEM(at, picker_peer, in_owners)->claim_count > 0);
        owners--;
    }
    REQUIRE(owners == 0);
    bool may_be_urgent = true;
    LIST_EACH (at, &p->unfilled) {
        bool urgent = LIST_ITEM(at, begun_piece, in_unfilled)->urgent;
        REQUIRE(may_be_urgent || !urgent);
        may_be_urgent = urgent;
    }
    mutex_unlock(&p->lock);
}
