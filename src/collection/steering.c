/* The main thread's work: makes the session's torrents do what their entries want.
 *
 * Only this file resumes or verifies. The session steps between two of our steps, so a failure that
 * we see is never left over from before our last order. */
#include "base/error.h"
#include "base/memory.h"
#include "collection/lookout.h"
#include "collection/roster.h"

#include <time.h>

#define STEP_INTERVAL_MS ((msec)500)

typedef struct {
    bt_entry_id id;
    bt_torrent_id torrent;
    char *folder;
    lookout_report report;
} look;

static void announce(bt_collection *c, entry *e, bt_log_level level, const char *text)
{
    entry_log(e, level, "collection", text);
    char *line = memory_format("\"%s\": %s", entry_name(e), text);
    bt_session_log(c->session, level, line);
    free(line);
}

static void note_event(bt_collection *c, entry *e, const bt_event *event)
{
    if (event->type == BT_EVENT_LOG) {
        /* Each try at a full disk would say the same again. */
        if (e->trouble != TROUBLE_DISK_FULL)
            entry_log(e, event->level, event->source, event->text);
    } else if (event->type == BT_EVENT_STATE && e->verify == VERIFY_ORDERED) {
        e->verify = VERIFY_BEGUN;
    } else if (event->type == BT_EVENT_COMPLETE) {
        e->record.done_date = time(NULL);
        roster_save_within(c, e, 0);
    } else if (event->type == BT_EVENT_REMOVED) {
        roster_remove(c, e);
        entry_free(e);
    }
}

void bt_collection_take_event(bt_collection *collection, const bt_event *event)
{
    mutex_lock(&collection->lock);
    entry *e = roster_find_torrent(collection, event->torrent);
    if (e)
        note_event(collection, e, event);
    if (event->type != BT_EVENT_LOG)
        collection->step_at = 0;
    mutex_unlock(&collection->lock);
}

static void delete_doomed(bt_collection *c)
{
    size_t kept = 0;
    for (size_t i = 0; i < c->doomed.count; i++) {
        entry *e = c->doomed.items[i];
        if (entry_attach(e, c->session, &c->common, NULL) == BT_DUPLICATE) {
            c->doomed.items[kept++] = e;
            continue;
        }
        bt_torrent_delete(c->session, e->torrent);
        entry_free(e);
    }
    c->doomed.count = kept;
}

static void attach(bt_collection *c, entry *e)
{
    bt_error error;
    bt_status status = entry_attach(e, c->session, &c->common, &error);
    if (status != BT_OK && status != BT_DUPLICATE)
        entry_set_trouble(e, TROUBLE_FINAL, &error);
}

static void note_failure(bt_collection *c, entry *e, const bt_error *failure, msec now)
{
    e->is_running = false;
    /* A pause has overtaken it. */
    if (!e->record.started && e->verify == VERIFY_NONE)
        return;
    bool is_ours = e->record.started && !e->is_adopted;
    bool is_full = is_ours && failure->status == BT_DISK_FULL;
    if (e->trouble == TROUBLE_DISK_FULL && !is_full)
        entry_log(e, BT_LOG_ERROR, "collection", failure->message);
    entry_set_trouble(e, is_full ? TROUBLE_DISK_FULL : TROUBLE_FINAL, failure);
    e->verify = VERIFY_NONE;
    /* Any other failure gets one look, in case its cause is a drive that went away. */
    e->look_at = is_full ? now + c->retry_ms : is_ours ? now : NEVER;
}

/* Without reserved space a download starts well and fails at its first write. */
static void review_retry(bt_collection *c, entry *e, msec now)
{
    if (e->seen.state != BT_STATE_DOWNLOADING && e->seen.state != BT_STATE_SEEDING)
        return;
    if (!e->retrying_at)
        e->retrying_at = now;
    if (e->seen.state == BT_STATE_SEEDING || e->seen.done_size > e->done_at_failure ||
        now - e->retrying_at >= 2 * c->retry_ms) {
        entry_clear_trouble(e);
        announce(c, e, BT_LOG_INFO, "there is room again; going on");
    }
}

static void finish(bt_collection *c, entry *e)
{
    entry_stop(e);
    e->record.finished = true;
    roster_save_within(c, e, 0);
}

static void review_goals(bt_collection *c, entry *e, msec now)
{
    static const char *const REASONS[BT_GOAL_COUNT] = {
        [BT_GOAL_RATIO] = "the ratio goal is met; seeding ends",
        [BT_GOAL_IDLE] = "it has been idle for long enough; seeding ends",
        [BT_GOAL_TIME] = "the seeding time is over; seeding ends",
    };
    for (bt_goal_kind kind = 0; kind < BT_GOAL_COUNT; kind++) {
        if (entry_status(e) == BT_ENTRY_SEEDING && entry_meets_goal(e, &c->settings, kind, now)) {
            announce(c, e, BT_LOG_INFO, REASONS[kind]);
            finish(c, e);
        }
    }
}

static void review(bt_collection *c, entry *e, msec now)
{
    if (!e->torrent && e->trouble == TROUBLE_NONE)
        attach(c, e);
    bt_torrent_stats stats;
    roster_observe(c, e, &stats, now);
    if (stats.state == BT_STATE_FAILED && (e->is_running || e->verify == VERIFY_BEGUN)) {
        note_failure(c, e, &stats.error, now);
        return;
    }
    if (e->verify == VERIFY_BEGUN && stats.state != BT_STATE_CHECKING) {
        e->verify = VERIFY_NONE;
        e->starts_afresh = false;
        roster_save_within(c, e, 0);
    }
    if (!e->is_running)
        return;
    if (stats.state == BT_STATE_DOWNLOADING || stats.state == BT_STATE_SEEDING) {
        e->is_scouting = false;
        e->starts_afresh &= e->verify != VERIFY_NONE;
    }
    if (e->trouble == TROUBLE_DISK_FULL)
        review_retry(c, e, now);
    if (stats.state == BT_STATE_FINISHED && e->verify == VERIFY_NONE)
        finish(c, e);
    else if (e->is_adopted && stats.state == BT_STATE_PAUSED && e->verify == VERIFY_NONE)
        entry_stop(e);
    review_goals(c, e, now);
}

static void give_orders(bt_collection *c, entry *e)
{
    /* A pause would cut short a verify that is under way. */
    bool must_wait = e->is_running && !entry_may_run(e) && e->verify < VERIFY_ORDERED;
    if (must_wait || e->must_stop) {
        bt_torrent_pause(c->session, e->torrent);
        e->is_running = e->must_stop = false;
        roster_save_within(c, e, ROSTER_LAZY_MS);
    }
    if (e->verify == VERIFY_WANTED && bt_torrent_verify(c->session, e->torrent))
        e->verify = VERIFY_ORDERED;
}

static bool needs_look(const entry *e, msec now)
{
    if (!e->torrent || !e->record.started || e->is_running)
        return false;
    if (e->trouble != TROUBLE_NONE)
        return now >= e->look_at;
    return entry_may_run(e) || !e->is_looked_at;
}

static void report_missing(bt_collection *c, entry *e)
{
    if (e->trouble == TROUBLE_MISSING)
        return;
    bt_error error;
    error_set(&error, BT_DISK,
              "its data is missing from \"%.700s\"; connect the drive and it goes on by itself, or "
              "verify it to download it afresh",
              e->record.folder);
    entry_set_trouble(e, TROUBLE_MISSING, &error);
    announce(c, e, BT_LOG_ERROR, error.message);
    c->must_schedule = true;
}

static void act_on_look(bt_collection *c, entry *e, lookout_report report, msec now)
{
    e->look_at = now + c->retry_ms;
    if (report.has_progress && !report.has_files && !e->starts_afresh) {
        report_missing(c, e);
        return;
    }
    if (e->trouble == TROUBLE_FINAL) {
        e->look_at = NEVER;
        return;
    }
    if (e->trouble == TROUBLE_MISSING) {
        entry_clear_trouble(e);
        announce(c, e, BT_LOG_INFO, "its data is back; going on");
        c->must_schedule = true;
    }
    if (!e->is_looked_at)
        e->is_scouting = report.has_files && !report.has_progress;
    e->is_looked_at = true;
    if (entry_may_run(e) && (report.has_room || e->trouble == TROUBLE_NONE))
        e->is_running = bt_torrent_resume(c->session, e->torrent);
}

/* Returns the folders to look at. */
static look *steer(bt_collection *c, size_t *count, msec now)
{
    c->step_at = now + MIN(STEP_INTERVAL_MS, c->retry_ms);
    delete_doomed(c);
    for (size_t i = 0; i < c->entries.count; i++)
        review(c, c->entries.items[i], now);
    c->must_schedule = true;
    roster_schedule(c, now);
    look *looks = NULL;
    size_t capacity = 0;
    for (size_t i = 0; i < c->queue.count; i++) {
        entry *e = c->queue.items[i];
        give_orders(c, e);
        if (needs_look(e, now)) {
            looks = memory_grow(looks, &capacity, *count + 1, sizeof *looks);
            looks[(*count)++] = (look){e->id, e->torrent, memory_copy_text(e->record.folder), {0}};
        }
    }
    return looks;
}

void bt_collection_step(bt_collection *collection)
{
    bt_collection *c = collection;
    size_t count = 0;
    mutex_lock(&c->lock);
    msec now = clock_now();
    look *looks = now >= c->step_at ? steer(c, &count, now) : NULL;
    mutex_unlock(&c->lock);

    for (size_t i = 0; i < count; i++) {
        look *l = &looks[i];
        l->report = lookout_inspect(c->session, l->torrent, l->folder);
        free(l->folder);
        mutex_lock(&c->lock);
        entry *e = roster_find(c, l->id);
        if (e && needs_look(e, now))
            act_on_look(c, e, l->report, now);
        mutex_unlock(&c->lock);
    }
    free(looks);
}
