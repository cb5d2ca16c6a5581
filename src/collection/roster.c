#include "collection/roster.h"

#include "base/memory.h"

#include <strings.h>
#include <time.h>

void entry_list_append(entry_list *list, entry *e)
{
    list->items = memory_grow(list->items, &list->capacity, list->count + 1, sizeof(entry *));
    list->items[list->count++] = e;
}

static int compare_id(const void *id, const void *item)
{
    bt_entry_id wanted = *(const bt_entry_id *)id;
    const entry *e = *(entry *const *)item;
    return (wanted > e->id) - (wanted < e->id);
}

static entry **find_slot(const bt_collection *c, bt_entry_id id)
{
    if (c->entries.count == 0)
        return NULL;
    return bsearch(&id, c->entries.items, c->entries.count, sizeof(entry *), compare_id);
}

entry *roster_find(const bt_collection *c, bt_entry_id id)
{
    entry **slot = find_slot(c, id);
    return slot ? *slot : NULL;
}

entry *roster_find_hash(const bt_collection *c, const char *info_hash_hex)
{
    for (size_t i = 0; i < c->entries.count; i++) {
        if (strcasecmp(c->entries.items[i]->record.info_hash_hex, info_hash_hex) == 0)
            return c->entries.items[i];
    }
    return NULL;
}

entry *roster_find_torrent(const bt_collection *c, bt_torrent_id torrent)
{
    for (size_t i = 0; torrent && i < c->entries.count; i++) {
        if (c->entries.items[i]->torrent == torrent)
            return c->entries.items[i];
    }
    return NULL;
}

void roster_insert(bt_collection *c, entry *e)
{
    e->position = (uint32_t)c->queue.count;
    entry_list_append(&c->entries, e);
    entry_list_append(&c->queue, e);
}

void roster_move(bt_collection *c, entry *e, size_t position)
{
    entry **queue = c->queue.items;
    position = MIN(position, c->queue.count - 1);
    while (e->position != position) {
        uint32_t next = e->position < position ? e->position + 1 : e->position - 1;
        queue[e->position] = queue[next];
        queue[e->position]->position = e->position;
        queue[next] = e;
        e->position = next;
    }
}

void roster_remove(bt_collection *c, entry *e)
{
    roster_move(c, e, SIZE_MAX);
    c->queue.count--;
    entry **slot = find_slot(c, e->id);
    entry **end = c->entries.items + --c->entries.count;
    memmove(slot, slot + 1, (size_t)(end - slot) * sizeof(entry *));
    if (c->vault) {
        c->removed =
            memory_grow(c->removed, &c->removed_capacity, c->removed_count + 1, sizeof *c->removed);
        c->removed[c->removed_count++] = e->id;
    }
    roster_changed(c, NULL);
}

void roster_save_within(bt_collection *c, entry *e, msec delay)
{
    if (e)
        e->is_unsaved = true;
    c->is_index_unsaved = true;
    msec due = clock_now() + delay;
    if (due < c->save_at) {
        c->save_at = due;
        condition_signal(&c->saver_wanted);
    }
}

void roster_changed(bt_collection *c, entry *e)
{
    roster_save_within(c, e, 0);
    c->must_schedule = true;
    c->step_at = 0;
    bt_session_wake(c->session);
}

static void count_traffic(bt_collection *c, entry *e, const bt_torrent_stats *stats, msec now)
{
    entry_record *r = &e->record;
    uint64_t downloaded = stats->downloaded - e->seen.downloaded;
    uint64_t uploaded = stats->uploaded - e->seen.uploaded;
    r->downloaded += downloaded;
    r->uploaded += uploaded;
    r->corrupt += stats->corrupt - e->seen.corrupt;
    r->download_ms += stats->download_ms - e->seen.download_ms;
    if (e->seen.state == BT_STATE_SEEDING)
        r->seed_ms += now - e->seen.at;
    c->current.downloaded += downloaded;
    c->current.uploaded += uploaded;

    bool is_waiting_for_data =
        e->seen.state == BT_STATE_DOWNLOADING || e->seen.state == BT_STATE_FETCHING;
    if (downloaded || !is_waiting_for_data)
        e->received_at = now;
    if (downloaded || uploaded || e->seen.state != BT_STATE_SEEDING)
        e->active_at = now;
    if (downloaded || uploaded) {
        r->activity_date = time(NULL);
        roster_save_within(c, e, ROSTER_LAZY_MS);
    }
}

static void note_progress(bt_collection *c, entry *e, const bt_torrent_stats *stats)
{
    bool is_complete = stats->piece_count > 0 && stats->wanted_done == stats->wanted_size;
    c->must_schedule |= is_complete != e->is_complete;
    e->is_complete = is_complete;
    bool is_first_sight = e->seen.at == 0;
    /* That it has any progress is what guards it against a missing drive. */
    if (!is_first_sight && stats->done_size != e->seen.done_size)
        roster_save_within(c, e, is_complete || !e->seen.done_size ? 0 : ROSTER_LAZY_MS);
    if (stats->complete && stats->wanted_size > 0 && !e->record.done_date) {
        e->record.done_date = time(NULL);
        roster_save_within(c, e, 0);
    }
}

void roster_observe(bt_collection *c, entry *e, bt_torrent_stats *stats, msec now)
{
    if (!bt_torrent_snapshot(c->session, e->torrent, stats)) {
        *stats = (bt_torrent_stats){.state = BT_STATE_PAUSED, .eta_ms = -1};
        if (e->metainfo) {
            stats->total_size = stats->wanted_size = bt_metainfo_describe(e->metainfo)->total_size;
            stats->piece_count = bt_metainfo_describe(e->metainfo)->piece_count;
        }
        return;
    }
    if (entry_learn_metadata(e, c->session))
        roster_save_within(c, e, 0);
    count_traffic(c, e, stats, now);
    note_progress(c, e, stats);
    e->seen = (entry_sighting){stats->state,
                               stats->downloaded,
                               stats->uploaded,
                               stats->corrupt,
                               stats->download_ms,
                               stats->done_size,
                               now};
}

/* One that waits for room keeps its place, since the next would fill the same disk. */
static bool wants_place(const entry *e)
{
    return e->record.started && !e->is_complete && !e->is_adopted &&
           (e->trouble == TROUBLE_NONE || e->trouble == TROUBLE_DISK_FULL);
}

static bool is_stalled(const bt_collection *c, const entry *e, msec now)
{
    msec limit = c->settings.stall_seconds * SECOND_MS;
    msec silent_since = e->trouble == TROUBLE_DISK_FULL ? e->troubled_at : e->received_at;
    return limit > 0 && now - silent_since >= limit;
}

void roster_schedule(bt_collection *c, msec now)
{
    if (!c->must_schedule)
        return;
    c->must_schedule = false;
    size_t taken = 0;
    for (size_t i = 0; i < c->queue.count; i++) {
        entry *e = c->queue.items[i];
        e->has_place = wants_place(e) && (e->has_place || e->record.forced);
        taken += e->has_place && !is_stalled(c, e, now);
    }
    for (size_t i = 0; i < c->queue.count; i++) {
        entry *e = c->queue.items[i];
        if (c->settings.queue_enabled && taken >= c->settings.queue_size)
            return;
        if (wants_place(e) && !e->has_place) {
            e->has_place = true;
            e->received_at = now;
            taken++;
        }
    }
}

void roster_totals(const bt_collection *c, bt_totals *current, bt_totals *cumulative)
{
    *current = c->current;
    current->seconds_active = (uint64_t)((clock_now() - c->opened_at) / SECOND_MS);
    *cumulative = (bt_totals){
        .downloaded = c->earlier.downloaded + current->downloaded,
        .uploaded = c->earlier.uploaded + current->uploaded,
        .torrents_added = c->earlier.torrents_added + current->torrents_added,
        .seconds_active = c->earlier.seconds_active + current->seconds_active,
        .runs = c->earlier.runs + current->runs,
    };
}
