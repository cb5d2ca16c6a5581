#include "tracker/history.h"

#include "base/bytes.h"
#include "base/memory.h"
#include "base/thread.h"

struct history {
    mutex lock;
    history_sample minutes[HISTORY_SAMPLES_MAX]; /* a ring, indexed by the minute */
};

static const struct {
    const char *name;
    int64_t bucket_minutes;
    size_t count;
} RANGES[HISTORY_RANGE_COUNT] = {
    [HISTORY_HOUR] = {"1h", 1, 60},
    [HISTORY_FIVE_HOURS] = {"5h", 5, 60},
    [HISTORY_DAY] = {"1d", 20, 72},
    [HISTORY_THREE_DAYS] = {"3d", 60, 72},
};

history *history_new(void)
{
    history *h = memory_new(1, sizeof *h);
    mutex_init(&h->lock);
    return h;
}

void history_free(history *h)
{
    mutex_destroy(&h->lock);
    free(h);
}

static history_sample *slot_of(history *h, int64_t time_s)
{
    return &h->minutes[(uint64_t)(time_s / HISTORY_SAMPLE_S) % HISTORY_SAMPLES_MAX];
}

static void merge(history_sample *into, const history_sample *sample)
{
    if (sample->peers >= into->peers) {
        into->peers = sample->peers;
        into->seeders = sample->seeders;
        into->leechers = sample->leechers;
    }
    into->torrents = MAX(into->torrents, sample->torrents);
    into->completed += sample->completed;
}

history_sample history_record(history *h, const history_sample *sample)
{
    int64_t start_s = sample->start_s - sample->start_s % HISTORY_SAMPLE_S;
    mutex_lock(&h->lock);
    history_sample *slot = slot_of(h, start_s);
    if (slot->start_s != start_s)
        *slot = (history_sample){.start_s = start_s};
    merge(slot, sample);
    history_sample minute = *slot;
    mutex_unlock(&h->lock);
    return minute;
}

history_sample history_record_totals(history *h, const registry_totals *totals, uint64_t completed)
{
    history_sample sample = {
        .start_s = wall_clock_now() / SECOND_MS,
        .peers = totals->seeders + totals->leechers,
        .seeders = totals->seeders,
        .leechers = totals->leechers,
        .torrents = totals->torrents,
        .completed = completed,
    };
    return history_record(h, &sample);
}

void history_raise(history *h, const history_sample *minute)
{
    int64_t start_s = minute->start_s - minute->start_s % HISTORY_SAMPLE_S;
    mutex_lock(&h->lock);
    history_sample *slot = slot_of(h, start_s);
    if (slot->start_s < start_s)
        *slot = (history_sample){.start_s = start_s};
    if (slot->start_s == start_s) {
        uint64_t completed = MAX(slot->completed, minute->completed);
        merge(slot, minute);
        slot->completed = completed;
    }
    mutex_unlock(&h->lock);
}

size_t history_list(history *h, int64_t since_s, history_sample out[HISTORY_SAMPLES_MAX])
{
    size_t count = 0;
    mutex_lock(&h->lock);
    for (size_t i = 0; i < HISTORY_SAMPLES_MAX; i++) {
        if (h->minutes[i].start_s >= MAX(since_s, 1))
            out[count++] = h->minutes[i];
    }
    mutex_unlock(&h->lock);
    return count;
}

static history_sample read_bucket(history *h, int64_t start_s, int64_t length_s)
{
    history_sample bucket = {.start_s = start_s};
    for (int64_t time_s = start_s; time_s < start_s + length_s; time_s += HISTORY_SAMPLE_S) {
        const history_sample *slot = slot_of(h, time_s);
        if (slot->start_s == time_s)
            merge(&bucket, slot);
    }
    return bucket;
}

void history_read(history *h, history_range range, int64_t now_s, history_series *out)
{
    int64_t bucket_s = RANGES[range].bucket_minutes * HISTORY_SAMPLE_S;
    out->name = RANGES[range].name;
    out->bucket_s = bucket_s;
    out->count = RANGES[range].count;
    int64_t first_s = now_s - now_s % bucket_s - (int64_t)(out->count - 1) * bucket_s;
    mutex_lock(&h->lock);
    for (size_t i = 0; i < out->count; i++)
        out->buckets[i] = read_bucket(h, first_s + (int64_t)i * bucket_s, bucket_s);
    mutex_unlock(&h->lock);
}
