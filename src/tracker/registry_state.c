#include "tracker/registry_state.h"

#include "base/memory.h"

/* A torrent's time of activity is stored this coarsely, since its peers carry the exact one. */
#define ACTIVITY_STEP_MS (60 * MINUTE_MS)

tracked_torrent *state_find_torrent(const registry *r, const uint8_t *info_hash)
{
    uint32_t hash = state_hash(r, info_hash);
    for (uint32_t probe = 0;;) {
        uint32_t at = hash_index_next(&r->index, hash, &probe);
        if (at == NOWHERE)
            return NULL;
        if (memcmp(r->torrents[at]->info_hash, info_hash, TRACKER_HASH_SIZE) == 0)
            return r->torrents[at];
    }
}

peer_place state_find_peer(const registry *r, tracked_torrent *t, const peer_state *peer)
{
    peer_set *set = &t->peers[endpoint_is_v4(&peer->address) ? FAMILY_V4 : FAMILY_V6];
    uint32_t hash = state_hash(r, peer->id);
    return (peer_place){t, set, peer_set_find(set, peer->id, hash), hash};
}

swarm_counts state_counts(const tracked_torrent *t)
{
    uint32_t leechers = t->peers[FAMILY_V4].leechers + t->peers[FAMILY_V6].leechers;
    return (swarm_counts){state_peer_count(t) - leechers, leechers, t->completed};
}

static void enter_backlog(registry *r, tracked_torrent *t)
{
    if (list_is_empty(&t->backlog_link))
        list_insert_before(&r->backlog.torrents, &t->backlog_link);
}

/* Departures of entries that were never taken have no natural bound, so they get this one. */
static bool has_room_to_report(const registry *r, size_t share)
{
    return r->role == REGISTRY_ANSWERING &&
           r->backlog.departure_count < share * r->settings.peers_max;
}

static void note_departure(registry *r, departure d, const uint8_t *info_hash,
                           const uint8_t *peer_id)
{
    if (r->restoring)
        return;
    memcpy(d.info_hash, info_hash, sizeof d.info_hash);
    if (peer_id)
        memcpy(d.peer_id, peer_id, sizeof d.peer_id);
    change_backlog *b = &r->backlog;
    b->departures = memory_grow(b->departures, &b->departure_capacity, b->departure_count + 1,
                                sizeof *b->departures);
    b->departures[b->departure_count++] = d;
}

void state_report(registry *r, change_kind kind, const uint8_t *info_hash, const peer_state *peer)
{
    departure d = {
        .family = endpoint_is_v4(&peer->address) ? FAMILY_V4 : FAMILY_V6,
        .is_completion = kind == CHANGE_COMPLETION,
        .at = peer->seen_at,
    };
    /* Expiry makes up for a lost stop, and nothing for a lost completion. */
    if (has_room_to_report(r, d.is_completion ? 2 : 1))
        note_departure(r, d, info_hash, peer->id);
}

tracked_torrent *state_add_torrent(registry *r, const uint8_t *info_hash, quota_holder founder)
{
    tracked_torrent *t = memory_new(1, sizeof *t);
    memcpy(t->info_hash, info_hash, sizeof t->info_hash);
    list_init(&t->backlog_link);
    t->peers[FAMILY_V4].address_size = ENDPOINT_COMPACT_V4;
    t->peers[FAMILY_V6].address_size = ENDPOINT_COMPACT_V6;
    t->sweep_at = NEVER;
    t->stored = r->restoring;
    t->founder = founder;
    t->position = r->torrent_count++;
    r->torrents =
        memory_grow(r->torrents, &r->torrent_capacity, r->torrent_count, sizeof(tracked_torrent *));
    r->torrents[t->position] = t;
    hash_index_add(&r->index, state_hash(r, info_hash), t->position);
    address_quota_charge(&r->quota, founder, QUOTA_TORRENTS);
    return t;
}

/* Takes `t` out of the table, and fills its position from `from`. */
static void displace(registry *r, const tracked_torrent *t, uint32_t from)
{
    hash_index_remove(&r->index, state_hash(r, t->info_hash), t->position);
    tracked_torrent *other = r->torrents[from];
    if (other == t)
        return;
    hash_index_move(&r->index, state_hash(r, other->info_hash), from, t->position);
    other->position = t->position;
    r->torrents[other->position] = other;
}

void state_remove_torrent(registry *r, tracked_torrent *t, wall_ms now)
{
    departure d = {
        .family = FAMILIES,
        .completed = (uint32_t)MIN(t->completed, UINT32_MAX),
        .at = MAX(now, t->active_at),
    };
    if (t->stored)
        note_departure(r, d, t->info_hash, NULL);
    r->backlog.marks -= t->changed;
    list_remove(&t->backlog_link);
    address_quota_refund(&r->quota, t->founder, QUOTA_TORRENTS);
    displace(r, t, --r->torrent_count);
    free(t->name);
    free(t);
}

void state_list_torrent(registry *r, tracked_torrent *t)
{
    if (state_is_listed(r, t))
        return;
    displace(r, t, r->listed_count);
    t->position = r->listed_count++;
    r->torrents[t->position] = t;
    hash_index_add(&r->index, state_hash(r, t->info_hash), t->position);
}

void state_raise_torrent(registry *r, tracked_torrent *t, uint64_t completed, wall_ms active_at)
{
    bool matters = !t->stored || completed > t->completed ||
                   active_at / ACTIVITY_STEP_MS > t->active_at / ACTIVITY_STEP_MS ||
                   (r->role == REGISTRY_AGREED && active_at > t->active_at);
    t->completed = MAX(t->completed, completed);
    t->active_at = MAX(t->active_at, active_at);
    if (!matters || t->changed || r->restoring)
        return;
    t->changed = true;
    r->backlog.marks++;
    enter_backlog(r, t);
}

void state_raise_totals(registry *r, uint64_t completed)
{
    if (completed <= r->totals.completed)
        return;
    r->totals.completed = completed;
    r->backlog.totals_changed |= !r->restoring;
}

static uint64_t *total_for(registry *r, uint64_t left)
{
    return left > 0 ? &r->totals.leechers : &r->totals.seeders;
}

void state_put_peer(registry *r, peer_place *place, const peer_state *peer)
{
    tracked_torrent *t = place->torrent;
    peer_set *set = place->set;
    const peer_entry *old = place->at == NOWHERE ? NULL : &set->entries[place->at];
    if (old)
        --*total_for(r, old->left);
    ++*total_for(r, peer->left);
    if (!old || memcmp(old->source, peer->source, sizeof old->source) != 0) {
        if (old)
            address_quota_refund(&r->quota, address_quota_holder(old->source), QUOTA_PEERS);
        address_quota_charge(&r->quota, address_quota_holder(peer->source), QUOTA_PEERS);
    }

    r->backlog.marks -= set->marked;
    place->at = peer_set_put(set, place->at, peer, place->hash);
    if (r->restoring) {
        set->entries[place->at].stored = true;
    } else {
        peer_set_mark(set, place->at);
        enter_backlog(r, t);
    }
    r->backlog.marks += set->marked;

    t->sweep_at = MIN(t->sweep_at, peer->seen_at + r->settings.peer_timeout_s * SECOND_MS);
    state_raise_torrent(r, t, 0, peer->seen_at);
}

void state_remove_peer(registry *r, const peer_place *place, wall_ms now)
{
    peer_set *set = place->set;
    const peer_entry *entry = &set->entries[place->at];
    departure d = {.family = (uint8_t)(set - place->torrent->peers),
                   .at = MAX(now, entry->seen_at)};
    if (entry->stored || has_room_to_report(r, 1))
        note_departure(r, d, place->torrent->info_hash, entry->id);
    --*total_for(r, entry->left);
    address_quota_refund(&r->quota, address_quota_holder(entry->source), QUOTA_PEERS);
    r->backlog.marks -= set->marked;
    peer_set_remove(set, place->at);
    r->backlog.marks += set->marked;
}
