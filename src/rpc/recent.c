#include "rpc/recent.h"

#include "base/bytes.h"
#include "base/memory.h"
#include "base/thread.h"

typedef struct {
    bt_entry_id id;
    bool removed;
    uint64_t digest;
    msec changed_at;
} record;

struct recent {
    mutex lock;
    record *records; /* by ascending id */
    size_t count;
    size_t capacity;
};

recent *recent_new(void)
{
    recent *r = memory_new(1, sizeof *r);
    mutex_init(&r->lock);
    return r;
}

void recent_free(recent *r)
{
    mutex_destroy(&r->lock);
    free(r->records);
    free(r);
}

static record *record_of(recent *r, bt_entry_id id)
{
    size_t low = 0;
    for (size_t high = r->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (r->records[middle].id < id)
            low = middle + 1;
        else
            high = middle;
    }
    if (low == r->count || r->records[low].id != id) {
        r->records = memory_grow(r->records, &r->capacity, r->count + 1, sizeof(record));
        memmove(r->records + low + 1, r->records + low, (r->count++ - low) * sizeof(record));
        r->records[low] = (record){.id = id};
    }
    return &r->records[low];
}

static uint64_t digest_of(const bt_entry *entry)
{
    const bt_torrent_stats *s = &entry->stats;
    const uint64_t figures[] = {
        entry->status, entry->queue_position, s->wanted_size,   s->done_size,   s->checked_size,
        s->downloaded, s->uploaded,           s->download_rate, s->upload_rate, s->peers,
        s->stuck,      s->error.status,
    };
    /* FNV-1a, by words. */
    uint64_t digest = 0xcbf29ce484222325;
    for (size_t i = 0; i < COUNT_OF(figures); i++)
        digest = (digest ^ figures[i]) * 0x100000001b3;
    return digest;
}

static bool is_recent(const record *known, msec now)
{
    return now - known->changed_at < MINUTE_MS;
}

bool recent_has_changed(recent *r, const bt_entry *entry, msec now)
{
    uint64_t digest = digest_of(entry);
    mutex_lock(&r->lock);
    record *known = record_of(r, entry->id);
    if (known->digest != digest)
        known->changed_at = now;
    known->digest = digest;
    bool changed = is_recent(known, now);
    mutex_unlock(&r->lock);
    return changed;
}

void recent_note_change(recent *r, bt_entry_id id, msec now)
{
    mutex_lock(&r->lock);
    record_of(r, id)->changed_at = now;
    mutex_unlock(&r->lock);
}

static void forget_old_removals(recent *r, msec now)
{
    size_t kept = 0;
    for (size_t i = 0; i < r->count; i++) {
        if (!r->records[i].removed || is_recent(&r->records[i], now))
            r->records[kept++] = r->records[i];
    }
    r->count = kept;
}

void recent_note_removal(recent *r, bt_entry_id id, msec now)
{
    mutex_lock(&r->lock);
    if (r->count == r->capacity)
        forget_old_removals(r, now);
    *record_of(r, id) = (record){.id = id, .removed = true, .changed_at = now};
    mutex_unlock(&r->lock);
}

json_t *recent_removed(recent *r, msec now)
{
    json_t *ids = json_array();
    mutex_lock(&r->lock);
    forget_old_removals(r, now);
    for (size_t i = 0; i < r->count; i++) {
        if (r->records[i].removed)
            json_array_append_new(ids, json_integer(r->records[i].id));
    }
    mutex_unlock(&r->lock);
    return ids;
}
