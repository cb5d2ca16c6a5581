/* What an announce may change, and which peers it is told of. */
#include "tracker/registry_state.h"

static const char NOT_LISTED[] = "this tracker does not host that torrent";
static const char TORRENTS_FULL[] = "this tracker holds as many torrents as it may";
static const char PEERS_FULL[] = "this tracker holds as many peers as it may";
static const char ADDRESS_TORRENTS_FULL[] = "your address has added as many torrents as it may";
static const char ADDRESS_PEERS_FULL[] = "your address has added as many peers as it may";
static const char NOT_YOURS[] =
    "that peer id is in use from another address with another key, so nothing was recorded";

static bool owns(const peer_entry *entry, const peer_state *asker)
{
    return memcmp(entry->source, asker->source, sizeof entry->source) == 0 ||
           (entry->key != 0 && entry->key == asker->key);
}

/* `old` is the entry that the peer would replace, or NULL. */
static const char *check_room_for_peer(const registry *r, const peer_entry *old,
                                       const peer_state *peer)
{
    if (!old && r->totals.seeders + r->totals.leechers >= r->settings.peers_max)
        return PEERS_FULL;
    quota_holder holder = address_quota_holder(peer->source);
    if (old && address_quota_holder(old->source) == holder)
        return NULL;
    bool full = address_quota_used(&r->quota, holder, QUOTA_PEERS) >= r->settings.address_peers_max;
    return full ? ADDRESS_PEERS_FULL : NULL;
}

static const char *check_room_for_torrent(const registry *r, const peer_state *founder)
{
    if (r->torrent_count >= r->settings.torrents_max)
        return TORRENTS_FULL;
    if (address_quota_used(&r->quota, address_quota_holder(founder->source), QUOTA_TORRENTS) >=
        r->settings.address_torrents_max)
        return ADDRESS_TORRENTS_FULL;
    return check_room_for_peer(r, NULL, founder);
}

/* Remembering it apart from the entry catches a repeat after a stop, or over the other family. */
static void count_completion(registry *r, tracked_torrent *t, const peer_state *peer)
{
    uint8_t pair[2 * TRACKER_HASH_SIZE];
    memcpy(pair, t->info_hash, TRACKER_HASH_SIZE);
    memcpy(pair + TRACKER_HASH_SIZE, peer->id, TRACKER_HASH_SIZE);
    uint64_t hash = keyed_hash(&r->secret, pair, sizeof pair);
    uint64_t *recent = &r->recent_completions[hash % RECENT_COMPLETIONS];
    if (*recent == hash)
        return;
    *recent = hash;
    if (r->role == REGISTRY_ANSWERING) {
        state_report(r, CHANGE_COMPLETION, t->info_hash, peer);
        return;
    }
    state_raise_torrent(r, t, t->completed + 1, peer->seen_at);
    state_raise_totals(r, r->totals.completed + 1);
}

/* Returns why it cannot, or NULL. */
static const char *record(registry *r, peer_place *place, const announcement *asked)
{
    const peer_entry *old = place->at == NOWHERE ? NULL : &place->set->entries[place->at];
    bool stopping = asked->event == TRACKER_EVENT_STOPPED;
    const char *failure = stopping ? NULL : check_room_for_peer(r, old, &asked->peer);
    if (failure)
        return failure;

    peer_state peer = asked->peer;
    bool whole = peer.left == 0;
    /* A client that exits on completion may say only "stopped", with nothing left. */
    if (whole && (old ? !old->completed : asked->event == TRACKER_EVENT_COMPLETED))
        count_completion(r, place->torrent, &peer);
    peer.completed = whole || (old && old->completed);
    if (old) {
        peer.key = peer.key != 0 ? peer.key : old->key;
        peer.seen_at = MAX(peer.seen_at, old->seen_at);
    }
    if (!stopping)
        state_put_peer(r, place, &peer);
    else if (old)
        state_remove_peer(r, place, peer.seen_at);
    else
        state_report(r, CHANGE_PEER_GONE, asked->info_hash, &peer);
    return NULL;
}

/* The asker's own family comes first. A seeder gets every leecher before any seeder. */
static void choose_peers(registry *r, const peer_place *place, const announcement *asked,
                         announce_answer *answer)
{
    uint8_t address[ENDPOINT_COMPACT_V6];
    endpoint_to_compact(&asked->peer.address, address);
    size_t own = (size_t)(place->set - place->torrent->peers);
    bool seeder = asked->peer.left == 0;
    uint32_t wanted = MIN(asked->wanted, REGISTRY_WANTED_MAX);
    for (size_t turn = 0; turn < (seeder ? 2U : 1U) * FAMILIES && wanted > 0; turn++) {
        size_t family = (own + turn) % FAMILIES;
        if (!(family == FAMILY_V4 ? asked->wants_v4 : asked->wants_v6))
            continue;
        const peer_set *set = &place->torrent->peers[family];
        bool first_round = turn < FAMILIES;
        peer_draw draw = {
            .first = first_round ? 0 : set->leechers,
            .end = seeder && first_round ? set->leechers : set->count,
            .wanted = wanted,
            .asker = family == own ? place->at : peer_set_find(set, asked->peer.id, place->hash),
            .asker_address = family == own ? address : NULL,
            .with_ids = asked->wants_ids,
        };
        wanted -=
            peer_set_draw(set, &draw, &r->random, family == FAMILY_V4 ? &answer->v4 : &answer->v6);
    }
}

static const char *announce(registry *r, const announcement *asked, announce_answer *answer)
{
    bool stopping = asked->event == TRACKER_EVENT_STOPPED;
    tracked_torrent *t = state_find_torrent(r, asked->info_hash);
    if (!state_may_host(r, t))
        return NOT_LISTED;
    if (!t) {
        const char *failure = stopping ? NULL : check_room_for_torrent(r, &asked->peer);
        if (stopping)
            state_report(r, CHANGE_PEER_GONE, asked->info_hash, &asked->peer);
        if (stopping || failure)
            return failure;
        t = state_add_torrent(r, asked->info_hash, address_quota_holder(asked->peer.source));
    }

    peer_place place = state_find_peer(r, t, &asked->peer);
    if (place.at != NOWHERE && !owns(&place.set->entries[place.at], &asked->peer)) {
        answer->warning = NOT_YOURS;
    } else {
        const char *failure = record(r, &place, asked);
        if (failure)
            return failure;
    }
    answer->counts = state_counts(t);
    if (!stopping)
        choose_peers(r, &place, asked, answer);
    else if (state_peer_count(t) == 0 && t->completed == 0 && !state_is_listed(r, t))
        state_remove_torrent(r, t, asked->peer.seen_at);
    return NULL;
}

void registry_announce(registry *r, const announcement *asked, announce_answer *answer)
{
    answer->warning = NULL;
    answer->counts = (swarm_counts){0};
    answer->v4.count = answer->v6.count = 0;
    mutex_lock(&r->lock);
    answer->failure = announce(r, asked, answer);
    r->totals.announces++;
    r->totals.refusals += answer->failure != NULL;
    mutex_unlock(&r->lock);
}
