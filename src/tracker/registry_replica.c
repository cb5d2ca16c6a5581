#include "tracker/registry_state.h"

void registry_set_role(registry *r, registry_role role)
{
    r->role = role;
}

static change describe(const uint8_t *info_hash, const tracked_torrent *t)
{
    change c = {.kind = CHANGE_TORRENT};
    memcpy(c.info_hash, info_hash, sizeof c.info_hash);
    if (t) {
        c.at = t->active_at;
        c.completed = t->completed;
    }
    return c;
}

void registry_visit(registry *r, change_visitor *visit, void *context)
{
    mutex_lock(&r->lock);
    visit(context, &(change){.kind = CHANGE_TOTALS, .completed = r->totals.completed});
    for (uint32_t i = 0; i < r->torrent_count; i++) {
        const tracked_torrent *t = r->torrents[i];
        change c = describe(t->info_hash, t);
        visit(context, &c);
        c.kind = CHANGE_PEER;
        c.completed = 0;
        for (const peer_set *set = t->peers; set < t->peers + FAMILIES; set++) {
            for (uint32_t at = 0; at < set->count; at++) {
                c.peer = peer_set_get(set, at);
                c.at = c.peer.seen_at;
                visit(context, &c);
            }
        }
    }
    mutex_unlock(&r->lock);
}

void registry_clear(registry *r)
{
    mutex_lock(&r->lock);
    while (r->torrent_count > 0) {
        tracked_torrent *t = r->torrents[r->torrent_count - 1];
        for (peer_set *set = t->peers; set < t->peers + FAMILIES; set++) {
            while (set->count > 0)
                state_remove_peer(r, &(peer_place){.torrent = t, .set = set, .at = set->count - 1},
                                  0);
        }
        state_remove_torrent(r, t, 0);
    }
    r->totals.completed = 0;
    mutex_unlock(&r->lock);
}

bool registry_describe_torrent(registry *r, const uint8_t *info_hash, change *out)
{
    mutex_lock(&r->lock);
    const tracked_torrent *t = state_find_torrent(r, info_hash);
    *out = describe(info_hash, t);
    mutex_unlock(&r->lock);
    return t != NULL;
}

void registry_forget_completions(registry *r, const uint8_t *info_hash)
{
    mutex_lock(&r->lock);
    tracked_torrent *t = state_find_torrent(r, info_hash);
    if (t)
        t->completed = 0;
    mutex_unlock(&r->lock);
}

/* Returns true if another entry may have taken its position. */
static bool prune_peer(registry *r, peer_place place, const registry *model, tracked_torrent *kept)
{
    peer_state peer = peer_set_get(place.set, place.at);
    peer_place there = kept ? state_find_peer(model, kept, &peer) : (peer_place){.at = NOWHERE};
    if (there.at == NOWHERE) {
        state_remove_peer(r, &place, 0);
        return false;
    }
    peer_state agreed = peer_set_get(there.set, there.at);
    if (agreed.seen_at == peer.seen_at)
        return false;
    place = state_find_peer(r, place.torrent, &agreed);
    state_put_peer(r, &place, &agreed);
    return true;
}

static void prune_torrent(registry *r, tracked_torrent *t, const registry *model)
{
    tracked_torrent *kept = state_find_torrent(model, t->info_hash);
    t->completed = kept ? kept->completed : 0;
    for (peer_set *set = t->peers; set < t->peers + FAMILIES; set++) {
        for (uint32_t at = set->count; at-- > 0;) {
            if (!peer_set_is_marked(set, at))
                at += prune_peer(r, (peer_place){.torrent = t, .set = set, .at = at}, model, kept);
        }
    }
}

void registry_prune(registry *r, const registry *model)
{
    for (uint32_t at = UINT32_MAX; at > 0;) {
        mutex_lock(&r->lock);
        at = MIN(at, r->torrent_count);
        r->restoring = true;
        if (at > 0)
            prune_torrent(r, r->torrents[--at], model);
        r->restoring = false;
        mutex_unlock(&r->lock);
    }
}
