/* The tracker's totals over the last three days, one sample a minute.
 *
 * Its memory is fixed. Every function takes the history's own lock, and none does I/O.
 * Times are Unix seconds. */
#pragma once

#include "tracker/registry.h"

enum {
    HISTORY_SAMPLE_S = 60,
    HISTORY_SAMPLES_MAX = 3 * 24 * 60,
    HISTORY_BUCKETS_MAX = 72,
};

typedef enum {
    HISTORY_HOUR,
    HISTORY_FIVE_HOURS,
    HISTORY_DAY,
    HISTORY_THREE_DAYS,
    HISTORY_RANGE_COUNT
} history_range;

/* What happened in a stretch of time. Counts of peers and torrents are the highest seen in it. */
typedef struct {
    int64_t start_s;
    uint64_t peers;
    uint64_t seeders; /* these two at the moment when `peers` was highest, so they add up to it */
    uint64_t leechers;
    uint64_t torrents;
    uint64_t completed; /* downloads that finished within it */
} history_sample;

typedef struct {
    const char *name; /* "1h", "5h", "1d" or "3d" */
    int64_t bucket_s;
    size_t count;
    /* Oldest first, and the last holds the present. Zeros where the tracker did not run. */
    history_sample buckets[HISTORY_BUCKETS_MAX];
} history_series;

typedef struct history history;

history *history_new(void);
void history_free(history *h);

/* Merges `sample` into the minute that holds its `start_s`, and returns that minute's new state. */
history_sample history_record(history *h, const history_sample *sample);

/* The same for the present moment, with the downloads `completed` since the last sample. */
history_sample history_record_totals(history *h, const registry_totals *totals, uint64_t completed);

void history_read(history *h, history_range range, int64_t now_s, history_series *out);

/* Like history_record(), for a whole minute that may have been merged before: it takes the greater
 * of each count, and leaves alone a later minute that has taken its place. */
void history_raise(history *h, const history_sample *minute);

/* Copies the minutes that start at `since_s` or later, in no order, and returns how many. */
size_t history_list(history *h, int64_t since_s, history_sample out[HISTORY_SAMPLES_MAX]);
