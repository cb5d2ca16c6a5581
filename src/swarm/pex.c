#include "swarm/pex.h"

#include "base/memory.h"

enum {
    NEIGHBOURS_MAX = 200,
    HEARD_MAX = 200, /* from one peer in one interval */
    INTERVAL_MS = 61 * 1000,
    LOOK_AGAIN_MS = 2000, /* while there is nothing to tell */
};

bool pex_is_allowed(const peer *p)
{
    return p->swarm->commons->pex && !p->swarm->is_private;
}

/* A loopback address means something else to a peer on another machine. */
static bool makes_sense_to(const peer *p, const endpoint *address)
{
    return !endpoint_is_loopback(address) || endpoint_is_loopback(&p->member->address);
}

static bool is_among(const pex_peer *one, const pex_peer *peers, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (endpoint_equal(&one->address, &peers[i].address))
            return true;
    return false;
}

/* Returns whether there was anything to tell. */
static bool tell_changes(peer *p)
{
    pex_exchange *x = &p->pex;
    pex_peer present[NEIGHBOURS_MAX];
    size_t present_count = roster_list_neighbours(p->swarm, p->member, present, NEIGHBOURS_MAX);

    pex_peer dropped[PEX_PEERS_MAX];
    size_t dropped_count = 0;
    for (size_t i = x->told_count; i-- > 0 && dropped_count < PEX_PEERS_MAX;) {
        if (!is_among(&x->told[i], present, present_count)) {
            dropped[dropped_count++] = x->told[i];
            x->told[i] = x->told[--x->told_count];
        }
    }
    size_t first_added = x->told_count;
    for (size_t i = 0; i < present_count && x->told_count < first_added + PEX_PEERS_MAX; i++) {
        if (makes_sense_to(p, &present[i].address) &&
            !is_among(&present[i], x->told, x->told_count)) {
            x->told = memory_grow(x->told, &x->told_capacity, x->told_count + 1, sizeof *x->told);
            x->told[x->told_count++] = present[i];
        }
    }
    size_t added_count = x->told_count - first_added;
    if (added_count + dropped_count == 0)
        return false;
    buffer payload = buffer_make(4 * KIB);
    pex_message_put(&payload, x->told + first_added, added_count, dropped, dropped_count);
    peer_send_extended(p, p->extensions.pex_id, &payload);
    return true;
}

/* A magnet may turn out to be private, so nothing is told before its metadata is here. */
void pex_step(peer *p)
{
    pex_exchange *x = &p->pex;
    if (!p->content || !p->extensions.pex_id || !pex_is_allowed(p))
        return;
    if (p->now >= x->due)
        x->due = p->now + (tell_changes(p) || x->told_count ? INTERVAL_MS : LOOK_AGAIN_MS);
    peer_wake_by(p, x->due);
}

bt_status pex_on_message(peer *p, span payload)
{
    pex_exchange *x = &p->pex;
    if (p->now >= x->heard_since + INTERVAL_MS / 2) {
        x->heard_since = p->now;
        x->heard = 0;
    }
    endpoint added[HEARD_MAX];
    size_t count = pex_is_allowed(p) ? pex_message_parse(payload, added, HEARD_MAX - x->heard) : 0;
    x->heard += count;
    size_t usable = 0;
    for (size_t i = 0; i < count; i++)
        if (makes_sense_to(p, &added[i]))
            added[usable++] = added[i];
    if (usable > 0) {
        log_write(&p->log, BT_LOG_DETAIL, "told us of %zu peers (PEX)", usable);
        swarm_add_addresses(p->swarm, added, usable, false);
    }
    return peer_note_chatter(p, CHATTER_COSTLY);
}

void pex_end(peer *p)
{
    free(p->pex.told);
}
