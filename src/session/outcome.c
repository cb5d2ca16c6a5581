#include "session/outcome.h"

#include "session/tally.h"

void torrent_set_state(torrent *t, bt_state state, msec now)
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

void torrent_stop(torrent *t, bt_state resting_state)
{
    /* A failure must be seen, whatever else asks it to stop. */
    if (t->stats.error.status != BT_OK)
        t->resting_state = BT_STATE_FAILED;
    else if (t->wants_to_run)
        t->resting_state = resting_state;
    t->wants_to_run = false;
    t->job.progress.cancelled = true;
}

void torrent_fail(torrent *t, const bt_error *error)
{
    if (t->stats.error.status == BT_OK) {
        t->stats.error = *error;
        /* Front ends try a full disk again and again. */
        bool is_full = error->status == BT_DISK_FULL;
        bool is_repeat = is_full && t->was_full && t->stats.pieces_done == t->pieces_when_full;
        t->was_full = is_full;
        t->pieces_when_full = t->stats.pieces_done;
        log_write(&t->log, is_repeat ? BT_LOG_DETAIL : BT_LOG_ERROR, "%s", error->message);
    }
    torrent_stop(t, BT_STATE_FAILED);
}
