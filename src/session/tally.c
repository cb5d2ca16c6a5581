#include "session/tally.h"

#include <stdio.h>

#define STUCK_AFTER_MS (3 * SECOND_MS)

msec tally_silence(const torrent *t, msec now)
{
    return now - MAX(t->trading_since, t->census.received_at);
}

static const char *plural(uint32_t count)
{
    return count == 1 ? "" : "s";
}

static bt_stuck explain_solitude(const torrent *t, char *text, size_t size)
{
    const swarm_census *census = &t->census;
    if (census->peers_known > 0) {
        snprintf(text, size, "no peer is reachable, of %u known%s%s", census->peers_known,
                 census->last_parting[0] ? "; last was " : "", census->last_parting);
        return BT_STUCK_UNREACHABLE;
    }
    char how[sizeof t->stats.stuck_text - 32]; /* so that no character is cut in two below */
    if (announcer_all_failed(t->announcer, how, sizeof how)) {
        snprintf(text, size, "every tracker failed: %s", how);
        return BT_STUCK_TRACKERS_FAILED;
    }
    if (t->web_seeds && web_seeds_failure(t->web_seeds, how, sizeof how)) {
        snprintf(text, size, "every web seed failed: %s", how);
        return BT_STUCK_UNREACHABLE;
    }
    bool has_trackers = (t->magnet ? t->magnet->tracker_count : t->facts->tracker_count) > 0;
    snprintf(text, size, "no peers are known: %s",
             has_trackers ? "the trackers have named none that we can use"
                          : "the torrent has no tracker");
    return BT_STUCK_NO_PEERS;
}

bt_stuck tally_explain(const torrent *t, char *text, size_t size)
{
    const swarm_census *census = &t->census;
    if (census->peers == 0 && !t->is_finished)
        return explain_solitude(t, text, size);
    if (t->phase == PHASE_FETCHING) {
        snprintf(text, size, "no peer gives the metadata, of %u connected", census->peers);
        return BT_STUCK_NO_METADATA;
    }
    if (t->is_held) {
        snprintf(text, size, "waiting for peers: %u of %u seeders and %u of %u leechers are here",
                 census->seeders, t->is_finished ? 0 : t->options.wait_seeders, census->leechers,
                 t->options.wait_leechers);
        return BT_STUCK_WAITING;
    }
    if (census->peers_interesting == 0) {
        uint32_t count = swarm_count_unavailable(t->swarm);
        snprintf(text, size, "%u piece%s that no peer has, of %u connected", count, plural(count),
                 census->peers);
        return BT_STUCK_MISSING_PIECES;
    }
    if (census->peers_unchoking == 0) {
        snprintf(text, size, "all peers with pieces for us are choking us (%u)",
                 census->peers_interesting);
        return BT_STUCK_CHOKED;
    }
    snprintf(text, size, "no blocks come from the %u peer%s that unchoked us",
             census->peers_unchoking, plural(census->peers_unchoking));
    return BT_STUCK_SILENT;
}

static void update_stuck(torrent *t, msec now)
{
    bt_torrent_stats *stats = &t->stats;
    bt_stuck before = stats->stuck;
    stats->stuck = BT_STUCK_NOT;
    stats->stuck_text[0] = '\0';
    if ((t->phase != PHASE_TRADING && t->phase != PHASE_FETCHING) ||
        (t->census.complete && !t->is_held) || tally_silence(t, now) < STUCK_AFTER_MS)
        return;
    stats->stuck = tally_explain(t, stats->stuck_text, sizeof stats->stuck_text);
    if (stats->stuck != before)
        log_write(&t->log, BT_LOG_WARNING, "stuck: %s", stats->stuck_text);
}

static void update_rates(torrent *t, msec now)
{
    bt_torrent_stats *stats = &t->stats;
    if (t->phase != PHASE_TRADING) {
        t->download_meter = t->upload_meter = (rate_meter){0};
    } else if (now > t->download_meter.read_at) {
        rate_meter_read(&t->download_meter, stats->downloaded, now);
        rate_meter_read(&t->upload_meter, stats->uploaded, now);
    }
    bool receiving = !t->census.complete && stats->stuck == BT_STUCK_NOT;
    stats->download_rate = receiving ? rate_meter_rate(&t->download_meter) : 0;
    stats->upload_rate = rate_meter_rate(&t->upload_meter);
    double left = (double)(stats->wanted_size - stats->wanted_done);
    stats->eta_ms = stats->download_rate
                        ? (int64_t)MIN(left * SECOND_MS / (double)stats->download_rate, 1e15)
                        : -1;
}

static void publish_have(torrent *t)
{
    bitfield have = swarm_copy_have(t->swarm);
    mutex_lock(&t->lock);
    bitfield_free(&t->have);
    t->have = have;
    mutex_unlock(&t->lock);
}

void tally_update(torrent *t, msec now)
{
    bt_torrent_stats *stats = &t->stats;
    const swarm_census *census = &t->census;
    bool had_all = census->complete;
    swarm_take_census(t->swarm, &t->census);
    if (stats->state == BT_STATE_DOWNLOADING && !had_all)
        stats->download_ms += now - t->tallied_at;
    if (stats->state == BT_STATE_SEEDING)
        stats->seed_ms += now - t->tallied_at;
    t->tallied_at = now;
    /* A stopped torrent keeps its last figures. */
    if (census->has_content) {
        if (t->have.count != census->pieces_done || t->tallied_at == t->trading_since)
            publish_have(t);
        stats->wanted_size = census->bytes_wanted;
        stats->wanted_done = census->bytes_wanted_done;
        stats->complete = t->is_finished;
        stats->pieces_done = census->pieces_done;
        stats->done_size = census->bytes_done;
    }
    stats->checked_size = t->phase == PHASE_CHECKING ? t->job.progress.checked_bytes : 0;
    stats->downloaded = census->downloaded;
    stats->uploaded = census->uploaded;
    stats->corrupt = census->corrupt;
    stats->peers = census->peers;
    stats->seeders = census->seeders;
    stats->peers_known = census->peers_known;
    update_stuck(t, now);
    update_rates(t, now);
}

void tally_publish(torrent *t)
{
    mutex_lock(&t->lock);
    t->published = t->stats;
    mutex_unlock(&t->lock);
}
