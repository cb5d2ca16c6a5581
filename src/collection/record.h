/* What is stored, and its JSON. docs/state.md gives the format. No I/O. */
#pragma once

#include "base/bytes.h"
#include "collection/settings.h"

enum {
    RECORD_VERSION = 1
};

typedef struct {
    char info_hash_hex[BT_HASH_HEX_SIZE];
    char *folder;
    char *magnet; /* NULL unless it was added as one */
    bool has_metadata;
    bool started;
    bool forced;   /* past the queue */
    bool finished; /* stopped by a seeding goal */
    bt_entry_settings settings;
    label_set labels;
    bt_priority *priorities; /* NULL if none were chosen */
    size_t priority_count;
    uint8_t *pieces;
    size_t pieces_size;
    uint64_t downloaded, uploaded, corrupt;
    int64_t download_ms, seed_ms;
    int64_t added_date, started_date, done_date, activity_date;
} entry_record;

/* Seeding time grows in every seed at once, so it is kept here too: one write saves it all. */
typedef struct {
    bt_entry_id id;
    int64_t seed_ms;
} queue_record;

typedef struct {
    bt_entry_id last_id;
    bt_settings settings;
    bt_totals totals;
    queue_record *queue;
    size_t queue_count;
} index_record;

typedef enum {
    RECORD_SOUND,
    RECORD_DAMAGED,
    RECORD_NEWER,
} record_verdict;

/* The caller frees the text. */
char *record_write_entry(const entry_record *record);
char *record_write_index(const index_record *record);

/* Free `out` whatever the verdict. */
record_verdict record_read_entry(span text, entry_record *out, bt_error *why);
void record_free_entry(entry_record *record);

/* Keeps what `out` holds for all that the text lacks. Free `out->queue` whatever the verdict. */
record_verdict record_read_index(span text, index_record *out, bt_error *why);
