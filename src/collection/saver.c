#include "collection/saver.h"

#include "base/error.h"
#include "base/memory.h"
#include "proto/metainfo.h"

typedef struct {
    bt_entry_id id;
    char *text;
    bt_metainfo *metainfo; /* NULL unless it is yet to be stored */
    bool is_written;
} entry_copy;

typedef struct {
    bt_entry_id *removed;
    size_t removed_count;
    entry_copy *entries;
    size_t entry_count;
    index_record index;
} batch;

static entry_copy copy_entry(bt_collection *c, entry *e)
{
    if (e->torrent) {
        free(e->record.pieces);
        e->record.pieces = bt_torrent_pieces(c->session, e->torrent, &e->record.pieces_size);
    }
    e->is_unsaved = false;
    bool needs_metainfo = e->metainfo && !e->is_metainfo_saved;
    return (entry_copy){e->id, record_write_entry(&e->record),
                        needs_metainfo ? bt_metainfo_retain(e->metainfo) : NULL, false};
}

static void gather(bt_collection *c, batch *b)
{
    size_t count = c->queue.count;
    *b = (batch){.removed = memory_new(c->removed_count, sizeof *b->removed),
                 .removed_count = c->removed_count,
                 .entries = memory_new(count, sizeof *b->entries),
                 .index = {.last_id = c->last_id,
                           .settings = c->settings,
                           .queue = memory_new(count, sizeof(queue_record)),
                           .queue_count = count}};
    for (size_t i = 0; i < c->removed_count; i++)
        b->removed[i] = c->removed[i];
    bt_totals current;
    roster_totals(c, &current, &b->index.totals);
    for (size_t i = 0; i < count; i++) {
        entry *e = c->queue.items[i];
        b->index.queue[i] = (queue_record){e->id, e->record.seed_ms};
        if (e->is_unsaved)
            b->entries[b->entry_count++] = copy_entry(c, e);
    }
    c->is_index_unsaved = false;
}

/* A record never reaches the disk before the torrent that it speaks of. */
static bt_status write_entry(vault *s, const entry_copy *copy, bt_error *error)
{
    if (copy->metainfo) {
        span bytes = metainfo_bytes(copy->metainfo);
        if (vault_write(s, vault_torrent_name(copy->id), bytes, error) != BT_OK ||
            vault_sync(s, error) != BT_OK)
            return error->status;
    }
    return vault_write(s, vault_record_name(copy->id), span_of_text(copy->text), error);
}

/* Removals come first: they make room, and a torrent added again must not meet its old self.
 * One file's failure does not hold back the others, which may be small enough to fit. */
static void write_batch(vault *s, batch *b, bt_error *error)
{
    for (size_t i = 0; i < b->removed_count; i++) {
        if (vault_remove(s, vault_record_name(b->removed[i]), error) == BT_OK)
            vault_remove(s, vault_torrent_name(b->removed[i]), error);
    }
    for (size_t i = 0; i < b->entry_count; i++)
        b->entries[i].is_written = write_entry(s, &b->entries[i], error) == BT_OK;
    char *index = record_write_index(&b->index);
    vault_write(s, VAULT_INDEX, span_of_text(index), error);
    free(index);
    vault_sync(s, error);
}

static void settle(bt_collection *c, batch *b, bool failed)
{
    for (entry_copy *copy = b->entries; copy < b->entries + b->entry_count; copy++) {
        entry *e = roster_find(c, copy->id);
        if (e) {
            e->is_unsaved |= !copy->is_written;
            e->is_metainfo_saved |= copy->is_written && copy->metainfo;
        }
        bt_metainfo_release(copy->metainfo);
        free(copy->text);
    }
    if (failed) {
        roster_save_within(c, NULL, c->retry_ms);
    } else if (b->removed_count > 0) {
        c->removed_count -= b->removed_count;
        memmove(c->removed, c->removed + b->removed_count, c->removed_count * sizeof *c->removed);
    }
    free(b->removed);
    free(b->entries);
    free(b->index.queue);
}

static void report(bt_collection *c, bt_error *error)
{
    if (error->status != BT_OK)
        error_set(error, error->status, "the list of torrents is not saved: %s", error->message);
    if (error->status != c->state_error.status && error->status == BT_OK)
        bt_session_log(c->session, BT_LOG_INFO, "the list of torrents is saved again");
    else if (error->status != c->state_error.status)
        bt_session_log(c->session, BT_LOG_ERROR, error->message);
    c->state_error = *error;
}

static void save(bt_collection *c)
{
    batch b;
    bt_error error = {0};
    c->saves_begun++;
    gather(c, &b);
    mutex_unlock(&c->lock);
    write_batch(c->vault, &b, &error);
    mutex_lock(&c->lock);
    settle(c, &b, error.status != BT_OK);
    report(c, &error);
    c->saves_ended++;
    condition_broadcast(&c->saver_done);
}

static void *run(void *argument)
{
    bt_collection *c = argument;
    mutex_lock(&c->lock);
    for (bool is_last = false; !is_last;) {
        while (!c->is_closing && clock_now() < c->save_at)
            condition_wait(&c->saver_wanted, &c->lock, c->save_at);
        is_last = c->is_closing;
        c->save_at = NEVER;
        save(c);
    }
    mutex_unlock(&c->lock);
    return NULL;
}

bt_status saver_start(bt_collection *c, bt_error *error)
{
    if (thread_start(&c->saver, "saver", run, c))
        return BT_OK;
    return error_set(error, BT_SYSTEM, "cannot start a thread: %m");
}

void saver_stop(bt_collection *c)
{
    mutex_lock(&c->lock);
    c->is_closing = true;
    condition_signal(&c->saver_wanted);
    mutex_unlock(&c->lock);
    thread_join(c->saver);
}

bt_status bt_collection_flush(bt_collection *collection, bt_error *error)
{
    bt_collection *c = collection;
    if (!c->vault)
        return BT_OK;
    mutex_lock(&c->lock);
    uint64_t awaited = c->saves_begun + c->is_index_unsaved;
    if (c->is_index_unsaved)
        roster_save_within(c, NULL, 0);
    while (c->saves_ended < awaited)
        condition_wait(&c->saver_done, &c->lock, NEVER);
    bt_status status = c->state_error.status;
    if (status != BT_OK && error)
        *error = c->state_error;
    mutex_unlock(&c->lock);
    return status;
}
