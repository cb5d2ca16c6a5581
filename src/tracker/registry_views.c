/* Copies of what the registry holds, for scrapes and statistics. */
#include "tracker/registry_state.h"

#include <stdio.h>

static const tracked_torrent *find_hosted(const registry *r, const uint8_t *info_hash)
{
    const tracked_torrent *t = state_find_torrent(r, info_hash);
    return state_may_host(r, t) ? t : NULL;
}

static size_t hosted_count(const registry *r)
{
    return r->has_list ? r->listed_count : r->torrent_count;
}

static void summarize(const tracked_torrent *t, torrent_summary *out)
{
    memcpy(out->info_hash, t->info_hash, sizeof out->info_hash);
    snprintf(out->name, sizeof out->name, "%s", t->name ? t->name : "");
    out->counts = state_counts(t);
    out->active_at = t->active_at;
}

static size_t rows_in_page(size_t total, size_t offset, size_t max)
{
    return offset < total ? MIN(total - offset, max) : 0;
}

bool registry_scrape(registry *r, const uint8_t info_hash[TRACKER_HASH_SIZE], swarm_counts *out)
{
    mutex_lock(&r->lock);
    const tracked_torrent *t = find_hosted(r, info_hash);
    *out = t ? state_counts(t) : (swarm_counts){0};
    r->totals.scrapes++;
    mutex_unlock(&r->lock);
    return t != NULL;
}

registry_totals registry_get_totals(registry *r)
{
    mutex_lock(&r->lock);
    const change_backlog *b = &r->backlog;
    registry_totals totals = r->totals;
    totals.torrents = hosted_count(r);
    totals.backlog = b->marks + b->totals_changed + b->departure_count - b->departures_taken;
    mutex_unlock(&r->lock);
    return totals;
}

size_t registry_page_torrents(registry *r, size_t offset, torrent_summary *out, size_t max,
                              size_t *total)
{
    mutex_lock(&r->lock);
    *total = hosted_count(r);
    size_t count = rows_in_page(*total, offset, max);
    for (size_t i = 0; i < count; i++)
        summarize(r->torrents[offset + i], &out[i]);
    mutex_unlock(&r->lock);
    return count;
}

size_t registry_page_peers(registry *r, const uint8_t info_hash[TRACKER_HASH_SIZE], size_t offset,
                           peer_state *out, size_t max, size_t *total)
{
    mutex_lock(&r->lock);
    const tracked_torrent *t = find_hosted(r, info_hash);
    *total = t ? state_peer_count(t) : 0;
    size_t count = rows_in_page(*total, offset, max);
    for (size_t i = 0; t && i < count; i++) {
        uint32_t row = (uint32_t)(offset + i);
        uint32_t v4_count = t->peers[FAMILY_V4].count;
        out[i] = row < v4_count ? peer_set_get(&t->peers[FAMILY_V4], row)
                                : peer_set_get(&t->peers[FAMILY_V6], row - v4_count);
    }
    mutex_unlock(&r->lock);
    return count;
}

bool registry_find_torrent(registry *r, const uint8_t info_hash[TRACKER_HASH_SIZE],
                           torrent_summary *out)
{
    mutex_lock(&r->lock);
    const tracked_torrent *t = find_hosted(r, info_hash);
    if (t)
        summarize(t, out);
    mutex_unlock(&r->lock);
    return t != NULL;
}
