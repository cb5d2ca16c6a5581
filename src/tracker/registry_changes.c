/* Turns the backlog into changes, and changes into state.
 *
 * Departures leave first, so an entry that went and came back ends up present. And since nothing
 * becomes `stored` while one waits, there are never more of them than the caps allow entries. */
#include "tracker/registry_state.h"

#include <stdlib.h>

static change *begin_change(change *c, change_kind kind, const uint8_t *info_hash, wall_ms at)
{
    *c = (change){.kind = kind, .at = at};
    memcpy(c->info_hash, info_hash, sizeof c->info_hash);
    return c;
}

static void describe_departure(const departure *d, change *out)
{
    static const uint8_t UNSPECIFIED[ENDPOINT_COMPACT_V4] = {0};
    change_kind of_peer = d->is_completion ? CHANGE_COMPLETION : CHANGE_PEER_GONE;
    begin_change(out, d->family == FAMILIES ? CHANGE_TORRENT_GONE : of_peer, d->info_hash, d->at);
    out->completed = d->completed;
    memcpy(out->peer.id, d->peer_id, sizeof out->peer.id);
    if (d->family == FAMILY_V4)
        out->peer.address = endpoint_from_compact(UNSPECIFIED, sizeof UNSPECIFIED);
}

static size_t take_departures(change_backlog *b, change *out, size_t max)
{
    size_t count = MIN(max, b->departure_count - b->departures_taken);
    for (size_t i = 0; i < count; i++)
        describe_departure(&b->departures[b->departures_taken++], &out[i]);
    if (b->departures_taken == b->departure_count) {
        free(b->departures);
        b->departures = NULL;
        b->departure_count = b->departure_capacity = b->departures_taken = 0;
    }
    return count;
}

/* `max` is at least 1. A torrent with more to give goes to the back, so that it starves no other.
 */
static size_t take_torrent(change_backlog *b, tracked_torrent *t, change *out, size_t max)
{
    size_t count = 0;
    if (t->changed) {
        begin_change(&out[count++], CHANGE_TORRENT, t->info_hash, t->active_at)->completed =
            t->completed;
        t->changed = false;
        t->stored = true;
    }
    for (peer_set *set = t->peers; set < t->peers + FAMILIES; set++) {
        while (count < max && set->marked > 0) {
            uint32_t at = peer_set_take_mark(set);
            set->entries[at].stored = true;
            begin_change(&out[count++], CHANGE_PEER, t->info_hash, set->entries[at].seen_at)->peer =
                peer_set_get(set, at);
        }
    }
    b->marks -= count;
    list_remove(&t->backlog_link);
    if (t->peers[FAMILY_V4].marked + t->peers[FAMILY_V6].marked > 0)
        list_insert_before(&b->torrents, &t->backlog_link);
    return count;
}

size_t registry_take_changes(registry *r, change *out, size_t max)
{
    mutex_lock(&r->lock);
    change_backlog *b = &r->backlog;
    size_t count = take_departures(b, out, max);
    if (count < max && b->totals_changed) {
        out[count++] = (change){
            .kind = CHANGE_TOTALS, .at = wall_clock_now(), .completed = r->totals.completed};
        b->totals_changed = false;
    }
    while (count < max && !list_is_empty(&b->torrents)) {
        tracked_torrent *t = LIST_ITEM(b->torrents.next, tracked_torrent, backlog_link);
        count += take_torrent(b, t, out + count, max - count);
    }
    mutex_unlock(&r->lock);
    return count;
}

/* NULL if there is no room. */
static tracked_torrent *find_or_add_torrent(registry *r, const uint8_t *info_hash)
{
    tracked_torrent *t = state_find_torrent(r, info_hash);
    if (t || r->has_list || r->torrent_count >= r->settings.torrents_max)
        return t;
    return state_add_torrent(r, info_hash, QUOTA_EXEMPT);
}

static bool is_news(const peer_state *held, const peer_state *told)
{
    if (held->seen_at != told->seen_at)
        return held->seen_at < told->seen_at;
    return !endpoint_equal(&held->address, &told->address) ||
           memcmp(held->source, told->source, sizeof held->source) != 0 ||
           held->completed != told->completed || held->key != told->key ||
           held->uploaded != told->uploaded || held->downloaded != told->downloaded ||
           held->left != told->left;
}

/* Each of these returns false if a cap or the list keeps the change out. */

static bool apply_peer(registry *r, const change *c)
{
    tracked_torrent *t = find_or_add_torrent(r, c->info_hash);
    if (!t || !state_may_host(r, t))
        return false;
    peer_place place = state_find_peer(r, t, &c->peer);
    if (place.at != NOWHERE) {
        peer_state held = peer_set_get(place.set, place.at);
        if (!is_news(&held, &c->peer))
            return true;
    } else if (r->totals.seeders + r->totals.leechers >= r->settings.peers_max) {
        return false;
    }
    state_put_peer(r, &place, &c->peer);
    return true;
}

static bool apply_peer_gone(registry *r, const change *c)
{
    tracked_torrent *t = state_find_torrent(r, c->info_hash);
    if (!t)
        return true;
    peer_place place = state_find_peer(r, t, &c->peer);
    if (place.at != NOWHERE && place.set->entries[place.at].seen_at <= c->at)
        state_remove_peer(r, &place, c->at);
    return true;
}

static bool apply_torrent(registry *r, const change *c)
{
    tracked_torrent *t = find_or_add_torrent(r, c->info_hash);
    if (t)
        state_raise_torrent(r, t, c->completed, c->at);
    return t != NULL;
}

static bool apply_torrent_gone(registry *r, const change *c)
{
    tracked_torrent *t = state_find_torrent(r, c->info_hash);
    if (t && state_peer_count(t) == 0 && t->active_at <= c->at && !state_is_listed(r, t))
        state_remove_torrent(r, t, c->at);
    return true;
}

static bool apply_totals(registry *r, const change *c)
{
    state_raise_totals(r, c->completed);
    return true;
}

/* Only a ledger can tell whether it was counted before. */
static bool refuse_completion(registry *r, const change *c)
{
    (void)r;
    (void)c;
    return false;
}

static bool (*const APPLY[])(registry *, const change *) = {
    [CHANGE_PEER] = apply_peer,       [CHANGE_PEER_GONE] = apply_peer_gone,
    [CHANGE_TORRENT] = apply_torrent, [CHANGE_TORRENT_GONE] = apply_torrent_gone,
    [CHANGE_TOTALS] = apply_totals,   [CHANGE_COMPLETION] = refuse_completion,
};

size_t registry_apply(registry *r, const change *changes, size_t count, change_origin origin)
{
    size_t kept_out = 0;
    mutex_lock(&r->lock);
    r->restoring = origin == CHANGES_FROM_STORAGE;
    for (size_t i = 0; i < count; i++)
        kept_out += !APPLY[changes[i].kind](r, &changes[i]);
    r->restoring = false;
    mutex_unlock(&r->lock);
    return kept_out;
}
