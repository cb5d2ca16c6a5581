#include "session/life_cycle.h"

#include "base/memory.h"
#include "session/outcome.h"
#include "session/search.h"
#include "session/tally.h"
#include "session/trading.h"
#include "storage/selection.h"

#define CHECKS_AT_ONCE_MAX 4
/* A torrent whose pieces are known has its resume state, and little or nothing to hash. */
#define QUICK_CHECKS_AT_ONCE_MAX 64
/* With FLUSH_MS these stay under the 2 s within which a session closes. What is not hashed or
 * flushed by then is hashed at the next start. */
#define CLOSING_DRAIN_MS ((msec)500)
#define CLOSING_FLUSH_MS ((msec)1300)

static void obey_command(torrent *t)
{
    torrent_command command = t->command;
    if (command == COMMAND_NONE)
        return;
    if (command != COMMAND_REMOVE)
        atomic_compare_exchange_strong(&t->command, &(torrent_command){command}, COMMAND_NONE);
    t->runs_only_to_verify = false;
    if (command == COMMAND_RESUME && !t->services->closing_at)
        t->wants_to_run = true;
    else
        torrent_stop(t, BT_STATE_PAUSED);
}

static void order_verify(torrent *t)
{
    if (!t->metainfo || t->command == COMMAND_REMOVE)
        return;
    t->runs_only_to_verify |= !t->wants_to_run;
    t->wants_to_run = t->must_verify = t->must_reopen = true;
    t->job.progress.cancelled = true;
}

/* Storage takes up another set of files only while it is closed. */
static void adopt_priorities(torrent *t)
{
    size_t count = t->facts->file_count;
    mutex_lock(&t->lock);
    t->priorities_changed = false;
    bt_priority *priorities = memory_copy(t->priorities, count * sizeof *priorities);
    mutex_unlock(&t->lock);
    bt_priority *old = t->priorities_in_force;
    bool same_files = old != NULL;
    for (size_t i = 0; same_files && i < count; i++)
        same_files = (old[i] == BT_PRIORITY_SKIP) == (priorities[i] == BT_PRIORITY_SKIP);
    free(old);
    t->priorities_in_force = priorities;
    t->must_reopen |= !same_files;
    if (t->phase == PHASE_TRADING && !t->must_reopen) {
        uint8_t *pieces = selection_piece_priorities(t->facts, priorities);
        swarm_prioritize(t->swarm, pieces);
        free(pieces);
    } else if (t->phase == PHASE_STOPPED) {
        torrent_count_pieces(t, priorities);
        tally_publish(t);
    }
}

static void begin_trading(torrent *t, msec now)
{
    if (t->runs_only_to_verify)
        torrent_stop(t, BT_STATE_PAUSED);
    t->runs_only_to_verify = false;
    trading_begin(t, now);
}

static void collect_job(torrent *t, msec now)
{
    disk_task task = disk_job_collect(&t->job);
    if (task == DISK_IDLE)
        return;
    bt_status status = t->job.error.status;
    t->tick_at = now;
    if (status != BT_OK && status != BT_CANCELLED)
        torrent_fail(t, &t->job.error);
    if (task == DISK_CHECK) {
        t->services->checks_running--;
        t->is_storage_open = status == BT_OK;
        if (t->is_storage_open && t->must_reopen)
            disk_job_start(&t->job, DISK_PUT_AWAY, bitfield_copy(&t->job.have), now + FLUSH_MS);
        else if (t->is_storage_open)
            begin_trading(t, now);
    } else if (task == DISK_FINISH && status == BT_OK) {
        trading_finish_download(t, now);
    } else if (task == DISK_PUT_AWAY) {
        t->is_storage_open = false;
    }
    /* A save that beat its deadline has flushed everything, and a seed writes no more. */
    if ((task == DISK_FINISH || task == DISK_SAVE_AT_REST) && now < t->job.deadline)
        t->save_at = NEVER;
}

static msec begin_draining(torrent *t, msec now)
{
    t->phase = PHASE_DRAINING;
    crew_unlist_swarm(t->services->crew, t->swarm);
    swarm_close(t->swarm, false);
    return now;
}

static msec rest(torrent *t, msec now)
{
    if (t->wants_to_run) {
        t->phase = t->metainfo ? PHASE_QUEUED : PHASE_FETCHING;
        t->is_finished = false;
        t->trading_since = t->tick_at = now;
        t->stats.error = (bt_error){0};
        crew_list_swarm(t->services->crew, t->swarm);
        swarm_open(t->swarm, !t->metainfo);
        torrent_set_state(t, t->metainfo ? BT_STATE_CHECKING : BT_STATE_FETCHING, now);
        if (!t->metainfo)
            search_start(t);
        return now;
    }
    if (t->discovery)
        search_stop(t);
    if (t->command == COMMAND_REMOVE && atomic_exchange(&t->errands[ERRAND_DELETE], false) &&
        t->storage) {
        t->phase = PHASE_PUTTING_AWAY;
        t->stats.error = (bt_error){0};
        disk_job_start(&t->job, DISK_DELETE, bitfield_make(0), NEVER);
        return now;
    }
    if (t->stats.state != t->resting_state)
        torrent_set_state(t, t->resting_state, now);
    if (t->command == COMMAND_REMOVE && !atomic_exchange(&t->removed, true))
        event_queue_post(&t->services->events, BT_EVENT_REMOVED, t->id);
    return NEVER;
}

static msec fetch(torrent *t, msec now)
{
    msec due = trading_step(t, now);
    if (!t->wants_to_run)
        return begin_draining(t, now);
    if (!t->metainfo)
        return due;
    t->phase = PHASE_QUEUED;
    torrent_set_state(t, BT_STATE_CHECKING, now);
    return now;
}

static msec trade(torrent *t, msec now)
{
    msec due = trading_step(t, now);
    return t->wants_to_run && !t->must_reopen ? due : begin_draining(t, now);
}

static msec await_turn(torrent *t, msec now)
{
    bool is_quick = t->have.count > 0 && !t->must_verify;
    if (t->services->checks_running >= (is_quick ? QUICK_CHECKS_AT_ONCE_MAX : CHECKS_AT_ONCE_MAX))
        return now + TICK_MS;
    t->services->checks_running++;
    t->phase = PHASE_CHECKING;
    t->must_reopen = false;
    storage_select(t->storage, t->priorities_in_force);
    if (t->must_verify)
        storage_distrust(t->storage);
    t->must_verify = false;
    disk_job_start(&t->job, DISK_CHECK, bitfield_make(t->facts->piece_count), NEVER);
    return now;
}

static msec watch_check(torrent *t, msec now)
{
    /* A check that was cancelled and then resumed, or that was of other files, begins again. */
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
        torrent_fail(t, &t->census.failure);
    if (t->census.complete && !t->is_finished && t->stats.error.status == BT_OK) {
        disk_job_start(&t->job, DISK_FINISH, swarm_copy_have(t->swarm), deadline);
        return NEVER;
    }
    /* Trackers need not hear of a mere check. */
    if (!t->wants_to_run || !t->must_reopen)
        search_stop(t);
    if (t->web_seeds)
        web_seeds_free(t->web_seeds);
    t->web_seeds = NULL;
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
        [PHASE_STOPPED] = rest,          [PHASE_FETCHING] = fetch, [PHASE_QUEUED] = await_turn,
        [PHASE_CHECKING] = watch_check,  [PHASE_TRADING] = trade,  [PHASE_DRAINING] = drain,
        [PHASE_PUTTING_AWAY] = put_away,
    };
    bool must_leave = !t->wants_to_run && (t->phase == PHASE_FETCHING || t->phase == PHASE_QUEUED ||
                                           t->phase == PHASE_TRADING);
    return must_leave ? begin_draining(t, now) : STEPS[t->phase](t, now);
}

msec torrent_step(torrent *t, msec now)
{
    if (!t->announcer)
        search_prepare(t);
    obey_command(t);
    if (t->errands[ERRAND_VERIFY] && atomic_exchange(&t->errands[ERRAND_VERIFY], false))
        order_verify(t);
    if (t->priorities_changed)
        adopt_priorities(t);
    collect_job(t, now);
    msec due = advance(t, now);
    msec announce_due = search_step(t, now);
    return MIN(due, announce_due);
}

bool torrent_is_at_rest(const torrent *t)
{
    return t->phase == PHASE_STOPPED && (!t->announcer || announcer_is_quiet(t->announcer));
}
