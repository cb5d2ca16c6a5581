#include "session/torrent.h"

#include "base/error.h"
#include "base/memory.h"
#include "session/tally.h"

#include <bittorrent/text.h>

#define CHECKS_AT_ONCE_MAX 4
#define TICK_MS ((msec)250)
#define IDLE_TICK_MS (2 * SECOND_MS)
#define SAVE_INTERVAL_MS (30 * SECOND_MS)
/* These add up to less than the 2 s within which a session closes. What is not hashed or flushed
 * by then is hashed at the next start. */
#define FLUSH_MS ((msec)1000)
#define CLOSING_DRAIN_MS ((msec)500)
#define CLOSING_FLUSH_MS ((msec)1300)

static void log_torrent(const torrent *t, const char *folder)
{
    char size[BT_FIGURE_SIZE];
    log_write(&t->log, BT_LOG_INFO, "added \"%s\" (%s in %u pieces, %s) in \"%s\"", t->facts->name,
              bt_text_size(size, t->facts->total_size), t->facts->piece_count,
              t->facts->info_hash_hex, folder);
}

bt_status torrent_new(services *shared, bt_torrent_id id, bt_metainfo *metainfo,
                      const bt_torrent_options *options, torrent **out, bt_error *error)
{
    given_peers *given;
    bt_status status = given_peers_new(options->peers, options->peer_count, &given, error);
    if (status != BT_OK)
        return status;
    torrent *t = memory_new(1, sizeof *t);
    t->id = id;
    t->services = shared;
    t->metainfo = bt_metainfo_retain(metainfo);
    t->facts = bt_metainfo_describe(metainfo);
    t->options = *options;
    t->options.folder = NULL;
    t->options.peers = NULL;
    t->log = log_source_make(shared->logger, id, "main");
    t->given_peers = given;
    storage_options on_disk = {options->folder, options->overwrite, options->sparse};
    t->storage = storage_new(metainfo, &on_disk, shared->files, &t->log);
    swarm_options in_swarm = {options->strategy, options->max_peers, options->upload_slots};
    t->swarm = swarm_new(&shared->commons, t->facts->info_hash, &in_swarm, &t->log);
    t->job.storage = t->storage;
    t->job.reactor = shared->commons.reactor;
    t->wants_to_run = true;
    t->stats = (bt_torrent_stats){.state = BT_STATE_CHECKING,
                                  .total_size = t->facts->total_size,
                                  .piece_count = t->facts->piece_count,
                                  .eta_ms = -1};
    t->published = t->stats;
    mutex_init(&t->lock);
    log_torrent(t, options->folder);
    *out = t;
    return BT_OK;
}

void torrent_free(torrent *t)
{
    if (t->announcer)
        announcer_free(t->announcer);
    given_peers_free(t->given_peers);
    swarm_free(t->swarm);
    disk_job_free(&t->job);
    storage_free(t->storage);
    bt_metainfo_release(t->metainfo);
    mutex_destroy(&t->lock);
    free(t);
}

void torrent_give_command(torrent *t, torrent_command command)
{
    torrent_command old = t->command;
    while (old != COMMAND_REMOVE && !atomic_compare_exchange_weak(&t->command, &old, command))
        continue;
    reactor_wake(t->services->commons.reactor);
}

/* Trackers */

static void take_peers(void *context, const endpoint *peers, size_t count)
{
    swarm_add_addresses(((torrent *)context)->swarm, peers, count, false);
}

static void drop_peers(void *context)
{
    swarm_forget_peers(((torrent *)context)->swarm);
}

static void make_announcer(torrent *t)
{
    const bt_metainfo_facts *facts = t->facts;
    announcer_listener listener = {take_peers, drop_peers, t};
    announcer *a = announcer_new(t->services->announce_hub, facts->info_hash, facts->trackers,
                                 facts->tracker_count, facts->is_private, &listener, &t->log);
    mutex_lock(&t->lock);
    t->announcer = a;
    mutex_unlock(&t->lock);
}

static announce_progress progress_for_trackers(const torrent *t)
{
    return (announce_progress){
        .uploaded = t->stats.uploaded,
        .downloaded = t->stats.downloaded,
        .left = t->stats.total_size - t->stats.done_size,
        .starved = t->is_held || (!t->census.complete && t->census.peers_interesting == 0)};
}

/* Changes of phase */

static void set_state(torrent *t, bt_state state, msec now)
{
    tally_update(t, now);
    bool changed = t->stats.state != state;
    t->stats.state = state;
    tally_publish(t);
    if (changed) {
        log_write(&t->log, BT_LOG_DETAIL, "state: %s", bt_state_name(state));
        event_queue_post(&t->services->events, BT_EVENT_STATE, t->id);
    }
}

static void stop(torrent *t, bt_state resting_state)
{
    /* A failure must be seen, whatever else asks it to stop. */
    if (t->stats.error.status != BT_OK)
        t->resting_state = BT_STATE_FAILED;
    else if (t->wants_to_run)
        t->resting_state = resting_state;
    t->wants_to_run = false;
    t->job.progress.cancelled = true;
}

static void fail(torrent *t, const bt_error *error)
{
    if (t->stats.error.status == BT_OK) {
        t->stats.error = *error;
        log_write(&t->log, BT_LOG_ERROR, "%s", error->message);
    }
    stop(t, BT_STATE_FAILED);
}

static void obey_command(torrent *t)
{
    torrent_command command = t->command;
    if (command == COMMAND_NONE)
        return;
    if (command != COMMAND_REMOVE)
        atomic_compare_exchange_strong(&t->command, &(torrent_command){command}, COMMAND_NONE);
    if (command == COMMAND_RESUME && !t->services->closing_at)
        t->wants_to_run = true;
    else
        stop(t, BT_STATE_PAUSED);
}

static bool has_met_seed_goal(const torrent *t)
{
    const bt_torrent_options *o = &t->options;
    return !o->seed || (o->seed_time_ms > 0 && t->stats.seed_ms >= o->seed_time_ms) ||
           (o->seed_ratio > 0 &&
            (double)t->stats.uploaded >= o->seed_ratio * (double)t->stats.total_size);
}

static bt_state trading_state(const torrent *t)
{
    if (t->is_held)
        return BT_STATE_WAITING;
    return t->is_finished ? BT_STATE_SEEDING : BT_STATE_DOWNLOADING;
}

static void begin_trading(torrent *t, msec now)
{
    const bitfield *have = &t->job.have;
    t->is_finished = bitfield_is_full(have);
    t->is_held = t->options.wait_leechers > 0 || (t->options.wait_seeders > 0 && !t->is_finished);
    swarm_begin(t->swarm, t->metainfo, t->storage, have, t->is_held);
    t->phase = PHASE_TRADING;
    t->trading_since = now;
    t->save_at = now + SAVE_INTERVAL_MS;
    t->dial_at = now;
    tally_update(t, now);
    if (have->count > 0)
        log_write(&t->log, BT_LOG_INFO, "%u of %u pieces are already on disk", have->count,
                  have->size);
    if (t->is_finished && has_met_seed_goal(t))
        stop(t, BT_STATE_FINISHED);
    if (!t->wants_to_run)
        return;
    /* What the check found by hashing need not be hashed again after a crash. */
    if (t->is_finished)
        disk_job_start(&t->job, DISK_SAVE_AT_REST, swarm_copy_have(t->swarm), now + FLUSH_MS);
    announce_progress progress = progress_for_trackers(t);
    announcer_start(t->announcer, &progress);
    set_state(t, trading_state(t), now);
}

static void finish_download(torrent *t, msec now)
{
    t->is_finished = true;
    t->is_held = false;
    tally_update(t, now);
    tally_publish(t);
    log_write(&t->log, BT_LOG_INFO, "download complete: all %u pieces verified",
              t->facts->piece_count);
    announcer_complete(t->announcer);
    event_queue_post(&t->services->events, BT_EVENT_COMPLETE, t->id);
    if (has_met_seed_goal(t))
        stop(t, BT_STATE_FINISHED);
    else if (t->wants_to_run && t->phase == PHASE_TRADING)
        set_state(t, BT_STATE_SEEDING, now);
}

static void collect_job(torrent *t, msec now)
{
    disk_task task = disk_job_collect(&t->job);
    if (task == DISK_IDLE)
        return;
    bt_status status = t->job.error.status;
    t->tick_at = now;
    if (status != BT_OK && status != BT_CANCELLED)
        fail(t, &t->job.error);
    if (task == DISK_CHECK) {
        t->services->checks_running--;
        t->is_storage_open = status == BT_OK;
        if (t->is_storage_open)
            begin_trading(t, now);
    } else if (task == DISK_FINISH && status == BT_OK) {
        finish_download(t, now);
    } else if (task == DISK_PUT_AWAY) {
        t->is_storage_open = false;
    }
}

/* Trading */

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
    set_state(t, trading_state(t), now);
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
    fail(t, &error);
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
    }
}

static void review(torrent *t, msec now)
{
    tally_update(t, now);
    if (t->census.failure.status != BT_OK)
        fail(t, &t->census.failure);
    release_hold_if_gathered(t, now);
    fail_if_stalled(t, now);
    if (t->is_finished && has_met_seed_goal(t)) {
        log_write(&t->log, BT_LOG_INFO, "the seeding goal is met");
        stop(t, BT_STATE_FINISHED);
    }
    tally_publish(t);
}

static msec next_tick(const torrent *t, msec now)
{
    bool idle = t->is_finished && t->census.peers == 0 && t->stats.upload_rate == 0;
    msec wait = idle ? IDLE_TICK_MS : TICK_MS;
    if (t->is_finished && !t->is_held && t->options.seed_time_ms > 0)
        wait = MIN(wait, t->options.seed_time_ms - t->stats.seed_ms);
    return now + wait;
}

static msec begin_draining(torrent *t, msec now)
{
    t->phase = PHASE_DRAINING;
    crew_unlist_swarm(t->services->crew, t->swarm);
    swarm_close(t->swarm, false);
    return now;
}

static msec trade(torrent *t, msec now)
{
    bool changed = swarm_take_change(t->swarm);
    bool ticked = now >= t->tick_at;
    if (ticked) {
        swarm_tick(t->swarm, now);
        given_peers_step(t->given_peers, t->services->commons.reactor, t->swarm, &t->log, now);
    }
    if (changed || ticked) {
        review(t, now);
        if (!t->wants_to_run)
            return begin_draining(t, now);
        start_due_job(t, now);
        t->tick_at = MIN(ticked ? NEVER : t->tick_at, next_tick(t, now));
    }
    if (changed || ticked || now >= t->dial_at)
        t->dial_at = crew_dial(t->services->crew, t->swarm, now);
    return MIN(t->tick_at, t->dial_at);
}

/* Starting and stopping */

static msec rest(torrent *t, msec now)
{
    if (t->wants_to_run) {
        t->phase = PHASE_QUEUED;
        t->stats.error = (bt_error){0};
        crew_list_swarm(t->services->crew, t->swarm);
        swarm_open(t->swarm);
        set_state(t, BT_STATE_CHECKING, now);
        return now;
    }
    if (t->stats.state != t->resting_state)
        set_state(t, t->resting_state, now);
    if (t->command == COMMAND_REMOVE && !atomic_exchange(&t->removed, true))
        event_queue_post(&t->services->events, BT_EVENT_REMOVED, t->id);
    return NEVER;
}

static msec await_turn(torrent *t, msec now)
{
    if (t->services->checks_running >= CHECKS_AT_ONCE_MAX)
        return now + TICK_MS;
    t->services->checks_running++;
    t->phase = PHASE_CHECKING;
    disk_job_start(&t->job, DISK_CHECK, bitfield_make(t->facts->piece_count), NEVER);
    return now;
}

static msec watch_check(torrent *t, msec now)
{
    /* A check that was cancelled, and then resumed, begins again. */
    if (t->job.task == DISK_IDLE)
        return begin_draining(t, now);
    if (now >= t->tick_at) {
        t->tick_at = now + TICK_MS;
        tally_update(t, now);
        tally_publish(t);
    }
    return t->tick_at;
}

static msec drain(torrent *t, msec now)
{
    msec closing_at = t->services->closing_at;
    msec patience_end = closing_at ? closing_at + CLOSING_DRAIN_MS : NEVER;
    if (now >= patience_end)
        swarm_close(t->swarm, true);
    if (t->job.task != DISK_IDLE || !swarm_is_drained(t->swarm))
        return now < patience_end ? patience_end : NEVER;

    tally_update(t, now);
    msec deadline = closing_at ? closing_at + CLOSING_FLUSH_MS : now + FLUSH_MS;
    if (t->census.failure.status != BT_OK)
        fail(t, &t->census.failure);
    if (t->census.complete && !t->is_finished && t->stats.error.status == BT_OK) {
        disk_job_start(&t->job, DISK_FINISH, swarm_copy_have(t->swarm), deadline);
        return NEVER;
    }
    announcer_stop(t->announcer);
    /* A download that has just ended has had its time to flush. */
    if (t->job.deadline > now - FLUSH_MS && t->is_finished)
        deadline = MIN(deadline, t->job.deadline);
    if (t->is_storage_open)
        disk_job_start(&t->job, DISK_PUT_AWAY, swarm_copy_have(t->swarm), deadline);
    swarm_end(t->swarm);
    t->phase = PHASE_PUTTING_AWAY;
    return now;
}

static msec put_away(torrent *t, msec now)
{
    if (t->job.task != DISK_IDLE)
        return NEVER;
    t->phase = PHASE_STOPPED;
    t->stopped_at = now;
    return now;
}

static msec advance(torrent *t, msec now)
{
    static msec (*const STEPS[])(torrent *, msec) = {
        [PHASE_STOPPED] = rest,  [PHASE_QUEUED] = await_turn, [PHASE_CHECKING] = watch_check,
        [PHASE_TRADING] = trade, [PHASE_DRAINING] = drain,    [PHASE_PUTTING_AWAY] = put_away,
    };
    bool must_leave = !t->wants_to_run && (t->phase == PHASE_QUEUED || t->phase == PHASE_TRADING);
    return must_leave ? begin_draining(t, now) : STEPS[t->phase](t, now);
}

msec torrent_step(torrent *t, msec now)
{
    if (!t->announcer)
        make_announcer(t);
    obey_command(t);
    collect_job(t, now);
    msec due = advance(t, now);
    announce_progress progress = progress_for_trackers(t);
    msec announce_due = announcer_step(t->announcer, &progress, now);
    return MIN(due, announce_due);
}

bool torrent_is_at_rest(const torrent *t)
{
    return t->phase == PHASE_STOPPED && (!t->announcer || announcer_is_quiet(t->announcer));
}
