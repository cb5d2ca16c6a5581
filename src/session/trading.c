#include "session/trading.h"

#include "base/error.h"
#include "base/memory.h"
#include "proto/magnet.h"
#include "session/outcome.h"
#include "session/search.h"
#include "session/tally.h"
#include "storage/selection.h"

#include <bittorrent/text.h>

#define IDLE_TICK_MS (10 * SECOND_MS)
#define SAVE_INTERVAL_MS (30 * SECOND_MS)
#define FLUSH_AHEAD_MS ((msec)100)

static bool has_met_seed_goal(const torrent *t)
{
    const bt_torrent_options *o = &t->options;
    return !o->seed || (o->seed_time_ms > 0 && t->stats.seed_ms >= o->seed_time_ms) ||
           (o->seed_ratio > 0 &&
            (double)t->stats.uploaded >= o->seed_ratio * (double)t->stats.wanted_size);
}

static bt_state trading_state(const torrent *t)
{
    if (t->is_held)
        return BT_STATE_WAITING;
    return t->is_finished ? BT_STATE_SEEDING : BT_STATE_DOWNLOADING;
}

void trading_begin(torrent *t, msec now)
{
    const bitfield *have = &t->job.have;
    uint8_t *pieces = selection_piece_priorities(t->facts, t->priorities_in_force);
    t->is_finished = true;
    for (uint32_t piece = 0; piece < have->size; piece++)
        t->is_finished &= bitfield_get(have, piece) || pieces[piece] == BT_PRIORITY_SKIP;
    t->is_held = t->options.wait_leechers > 0 || (t->options.wait_seeders > 0 && !t->is_finished);
    swarm_begin(t->swarm, t->metainfo, t->storage, have, pieces, t->is_held);
    free(pieces);
    t->web_seeds = web_seeds_new(t->swarm, t->facts);
    t->phase = PHASE_TRADING;
    t->trading_since = now;
    t->save_at = now + SAVE_INTERVAL_MS;
    t->dial_at = now;
    tally_update(t, now);
    if (have->count > 0)
        log_write(&t->log, BT_LOG_INFO, "%u of %u pieces are already on disk", have->count,
                  have->size);
    if (t->is_finished && has_met_seed_goal(t))
        torrent_stop(t, BT_STATE_FINISHED);
    if (!t->wants_to_run)
        return;
    /* What the check found by hashing need not be hashed again after a crash. */
    if (t->is_finished && t->job.progress.state_is_current)
        t->save_at = NEVER;
    else if (t->is_finished)
        disk_job_start(&t->job, DISK_SAVE_AT_REST, swarm_copy_have(t->swarm), now + FLUSH_MS);
    search_start(t);
    torrent_set_state(t, trading_state(t), now);
}

void trading_finish_download(torrent *t, msec now)
{
    t->is_finished = true;
    t->is_held = false;
    tally_update(t, now);
    tally_publish(t);
    bool is_whole = t->stats.pieces_done == t->stats.piece_count;
    log_write(&t->log, BT_LOG_INFO, "download complete: %s%u pieces verified",
              is_whole ? "all " : "", t->stats.pieces_done);
    if (is_whole)
        announcer_complete(t->announcer);
    event_queue_post(&t->services->events, BT_EVENT_COMPLETE, t->id);
    if (has_met_seed_goal(t) && !t->must_reopen)
        torrent_stop(t, BT_STATE_FINISHED);
    else if (t->wants_to_run && t->phase == PHASE_TRADING)
        torrent_set_state(t, BT_STATE_SEEDING, now);
}

static void release_hold_if_gathered(torrent *t, msec now)
{
    const swarm_census *census = &t->census;
    if (!t->is_held || census->leechers < t->options.wait_leechers ||
        (!t->is_finished && census->seeders < t->options.wait_seeders))
        return;
    log_write(&t->log, BT_LOG_INFO, "%u seeders and %u leechers are here; starting",
              census->seeders, census->leechers);
    t->is_held = false;
    t->trading_since = now;
    swarm_release_hold(t->swarm);
    torrent_set_state(t, trading_state(t), now);
}

static void fail_if_stalled(torrent *t, msec now)
{
    msec limit = t->options.stall_timeout_ms;
    if (limit <= 0 || t->census.complete || tally_silence(t, now) < limit)
        return;
    char why[sizeof t->stats.stuck_text];
    char duration[BT_FIGURE_SIZE];
    tally_explain(t, why, sizeof why);
    bt_error error;
    error_set(&error, BT_STALLED, "stalled: nothing arrived for %s: %s",
              bt_text_duration(duration, limit), why);
    torrent_fail(t, &error);
}

static void start_due_job(torrent *t, msec now)
{
    if (t->job.task != DISK_IDLE)
        return;
    bool finishing = t->census.complete && !t->is_finished;
    if (finishing || now >= t->save_at) {
        disk_task saving = t->is_finished ? DISK_SAVE_AT_REST : DISK_SAVE;
        t->save_at = now + SAVE_INTERVAL_MS;
        disk_job_start(&t->job, finishing ? DISK_FINISH : saving, swarm_copy_have(t->swarm),
                       now + FLUSH_MS);
    } else if (!t->is_finished && t->census.downloaded / SWARM_STRIDE_BYTES !=
                                      t->flushed_ahead_at / SWARM_STRIDE_BYTES) {
        t->flushed_ahead_at = t->census.downloaded;
        disk_job_start(&t->job, DISK_FLUSH_AHEAD, bitfield_make(0), now + FLUSH_AHEAD_MS);
    }
}

static void review(torrent *t, msec now)
{
    tally_update(t, now);
    if (t->census.failure.status != BT_OK)
        torrent_fail(t, &t->census.failure);
    release_hold_if_gathered(t, now);
    fail_if_stalled(t, now);
    if (t->is_finished && has_met_seed_goal(t) && !t->must_reopen) {
        log_write(&t->log, BT_LOG_INFO, "the seeding goal is met");
        torrent_stop(t, BT_STATE_FINISHED);
    }
    tally_publish(t);
}

static msec next_tick(const torrent *t, msec now)
{
    bool idle = t->is_finished && t->census.peers == 0 && t->stats.upload_rate == 0;
    /* Torrents tick together, so that a thousand cost one wake-up. */
    msec period = idle ? IDLE_TICK_MS : TICK_MS;
    msec wait = period - now % period;
    if (t->is_finished && !t->is_held && t->options.seed_time_ms > 0)
        wait = MIN(wait, t->options.seed_time_ms - t->stats.seed_ms);
    return now + wait;
}

static void take_metadata(torrent *t)
{
    buffer info = swarm_take_metadata(t->swarm);
    if (info.size == 0)
        return;
    bt_metainfo *metainfo = NULL;
    bt_error error;
    bt_status status = magnet_make_metainfo(t->magnet, buffer_span(&info), &metainfo, &error);
    buffer_free(&info);
    if (status == BT_OK) {
        log_write(&t->log, BT_LOG_INFO, "the metadata has come");
        status = torrent_take_metainfo(t, metainfo, &error);
        bt_metainfo_release(metainfo);
        if (t->facts->is_private)
            search_turn_private(t);
        tally_publish(t);
        event_queue_post(&t->services->events, BT_EVENT_METADATA, t->id);
    }
    if (status != BT_OK)
        torrent_fail(t, &error);
    else if (t->options.metadata_only)
        torrent_stop(t, BT_STATE_FINISHED);
}

msec trading_step(torrent *t, msec now)
{
    bool changed = swarm_take_change(t->swarm);
    bool ticked = now >= t->tick_at;
    if (ticked)
        swarm_tick(t->swarm, now);
    if (changed || ticked) {
        if (!t->metainfo)
            take_metadata(t);
        review(t, now);
        if (!t->wants_to_run)
            return now;
        search_review(t, now);
        if (t->phase == PHASE_TRADING)
            start_due_job(t, now);
        t->tick_at = MIN(ticked ? NEVER : t->tick_at, next_tick(t, now));
    }
    if (changed || ticked || now >= t->dial_at) {
        t->dial_at = crew_dial(t->services->crew, t->swarm, now);
        msec web_seeds_due = t->web_seeds ? web_seeds_step(t->web_seeds, now) : NEVER;
        t->dial_at = MIN(t->dial_at, web_seeds_due);
    }
    return MIN(t->tick_at, t->dial_at);
}
