/* The public functions on a collection's torrents. Any thread may be in here. */
#include "base/error.h"
#include "base/memory.h"
#include "collection/roster.h"

#include <time.h>

/* Returns the entry with the lock held, or NULL without. */
static entry *hold(bt_collection *c, bt_entry_id id, bt_error *error)
{
    mutex_lock(&c->lock);
    entry *e = roster_find(c, id);
    if (!e) {
        mutex_unlock(&c->lock);
        error_set(error, BT_NOT_FOUND, "there is no torrent %u", id);
    }
    return e;
}

static bt_status let_go(bt_collection *c, entry *e, bt_status status)
{
    if (status == BT_OK)
        roster_changed(c, e);
    mutex_unlock(&c->lock);
    return status;
}

static void start(bt_collection *c, entry *e, bool forced)
{
    entry_record *r = &e->record;
    if (!r->started) {
        r->started_date = time(NULL);
        e->active_at = e->received_at = clock_now();
    }
    /* Else the goal that stopped it would stop it again at once. */
    for (bt_goal_kind kind = 0; r->finished && kind < BT_GOAL_COUNT; kind++) {
        if (entry_meets_goal(e, &c->settings, kind, e->active_at))
            r->settings.goals[kind].mode = BT_GOAL_NONE;
    }
    r->started = true;
    r->finished = false;
    r->forced |= forced;
    e->is_looked_at = false;
    e->look_at = 0;
    if (e->trouble == TROUBLE_FINAL)
        entry_clear_trouble(e);
}

static void verify(entry *e)
{
    if (!e->metainfo)
        return;
    entry_clear_trouble(e);
    e->verify = VERIFY_WANTED;
    e->starts_afresh = true;
}

static void discard(bt_collection *c, entry *e, bool with_data)
{
    bt_torrent_stats stats;
    roster_observe(c, e, &stats, clock_now());
    roster_remove(c, e);
    if (with_data && !e->torrent) {
        entry_list_append(&c->doomed, e);
        return;
    }
    if (with_data)
        bt_torrent_delete(c->session, e->torrent);
    else
        bt_torrent_remove(c->session, e->torrent);
    entry_free(e);
}

bool bt_collection_act(bt_collection *collection, bt_entry_id id, bt_action action)
{
    bt_collection *c = collection;
    entry *e = (unsigned)action <= BT_ACTION_QUEUE_BOTTOM ? hold(c, id, NULL) : NULL;
    if (!e)
        return false;
    const size_t positions[] = {[BT_ACTION_QUEUE_TOP] = 0,
                                [BT_ACTION_QUEUE_UP] = MAX(e->position, 1) - 1,
                                [BT_ACTION_QUEUE_DOWN] = e->position + 1,
                                [BT_ACTION_QUEUE_BOTTOM] = SIZE_MAX};
    switch (action) {
    case BT_ACTION_START:
    case BT_ACTION_START_NOW:
        start(c, e, action == BT_ACTION_START_NOW);
        break;
    case BT_ACTION_PAUSE:
        entry_stop(e);
        break;
    case BT_ACTION_VERIFY:
        verify(e);
        break;
    case BT_ACTION_REMOVE:
    case BT_ACTION_DELETE:
        discard(c, e, action == BT_ACTION_DELETE);
        e = NULL;
        break;
    default:
        roster_move(c, e, positions[action]);
        e = NULL;
    }
    return let_go(c, e, BT_OK) == BT_OK;
}

bool bt_collection_move(bt_collection *collection, bt_entry_id id, uint32_t queue_position)
{
    entry *e = hold(collection, id, NULL);
    if (!e)
        return false;
    roster_move(collection, e, queue_position);
    return let_go(collection, NULL, BT_OK) == BT_OK;
}

bt_status bt_collection_configure_entry(bt_collection *collection, bt_entry_id id,
                                        const bt_entry_settings *settings, unsigned fields,
                                        bt_error *error)
{
    entry *e = hold(collection, id, error);
    if (!e)
        return BT_NOT_FOUND;
    bt_status status = settings_merge_entry(&e->record.settings, settings, fields, error);
    entry_apply_limits(e, collection->session);
    return let_go(collection, e, status);
}

bt_status bt_collection_set_labels(bt_collection *collection, bt_entry_id id,
                                   const char *const *labels, size_t count, bt_error *error)
{
    entry *e = hold(collection, id, error);
    if (!e)
        return BT_NOT_FOUND;
    return let_go(collection, e, labels_replace(&e->record.labels, labels, count, error));
}

static bool selects_other_files(const entry_record *r, const bt_priority *priorities, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        bool was_skipped = i < r->priority_count && r->priorities[i] == BT_PRIORITY_SKIP;
        if (was_skipped != (priorities[i] == BT_PRIORITY_SKIP))
            return true;
    }
    return false;
}

static bt_status prioritize(bt_collection *c, entry *e, const bt_priority *priorities, size_t count,
                            bt_error *error)
{
    entry_learn_metadata(e, c->session);
    if (!e->metainfo)
        return error_set(error, BT_INVALID, "files cannot be chosen until the metadata is here");
    size_t file_count = bt_metainfo_describe(e->metainfo)->file_count;
    if (count != file_count)
        return error_set(error, BT_INVALID, "the torrent has %zu files, not %zu", file_count,
                         count);
    if (settings_check_priorities(priorities, count, error) != BT_OK)
        return BT_INVALID;
    /* The session would open the files anew, and that must wait for a look at the drive. */
    if (e->is_running && !e->is_adopted && e->verify == VERIFY_NONE &&
        selects_other_files(&e->record, priorities, count)) {
        bt_torrent_pause(c->session, e->torrent);
        e->is_running = false;
    }
    free(e->record.priorities);
    e->record.priorities = memory_copy(priorities, count * sizeof *priorities);
    e->record.priority_count = count;
    bt_torrent_set_priorities(c->session, e->torrent, priorities, count);
    return BT_OK;
}

bt_status bt_collection_set_priorities(bt_collection *collection, bt_entry_id id,
                                       const bt_priority *priorities, size_t count, bt_error *error)
{
    entry *e = hold(collection, id, error);
    if (!e)
        return BT_NOT_FOUND;
    return let_go(collection, e, prioritize(collection, e, priorities, count, error));
}

bt_entry_id bt_collection_find(bt_collection *collection, const char *info_hash_hex)
{
    mutex_lock(&collection->lock);
    const entry *e = roster_find_hash(collection, info_hash_hex);
    bt_entry_id id = e ? e->id : 0;
    mutex_unlock(&collection->lock);
    return id;
}

bt_entry_id *bt_collection_ids(bt_collection *collection, size_t *count)
{
    mutex_lock(&collection->lock);
    *count = collection->entries.count;
    bt_entry_id *ids = memory_new(*count, sizeof *ids);
    for (size_t i = 0; i < *count; i++)
        ids[i] = collection->entries.items[i]->id;
    mutex_unlock(&collection->lock);
    return ids;
}

bt_entry *bt_collection_entry(bt_collection *collection, bt_entry_id id)
{
    entry *e = hold(collection, id, NULL);
    if (!e)
        return NULL;
    bt_torrent_stats stats;
    msec now = clock_now();
    roster_observe(collection, e, &stats, now);
    roster_schedule(collection, now);
    bt_entry *snapshot = entry_snapshot(e, &stats);
    mutex_unlock(&collection->lock);
    return snapshot;
}

bt_log_line *bt_collection_log(bt_collection *collection, bt_entry_id id, size_t *count)
{
    *count = 0;
    entry *e = hold(collection, id, NULL);
    if (!e)
        return NULL;
    *count = e->log_count;
    bt_log_line *lines = *count ? memory_copy(e->log, *count * sizeof *lines) : NULL;
    mutex_unlock(&collection->lock);
    return lines;
}
