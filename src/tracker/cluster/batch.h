/* One message of the stream, or one part of a copy. Numbers are big-endian.
 *
 *     version (1 byte), flags (1), sender (8), number (8), count of minutes (4), of rows (4)
 *     each minute: start, seeders, leechers, torrents, completed (8 each)
 *     each row of the ledger: slot (4), name (8), value (8)
 *     a run of changes as change_pack.h has it, or nothing */
#pragma once

#include "tracker/change_pack.h"
#include "tracker/history.h"
#include "tracker/ledger.h"

enum {
    BATCH_ITEMS_MAX = 4096, /* keeps it, even in base64, below a broker's usual 1 MB */
};

typedef struct {
    uint64_t sender; /* drawn for each run of a node; 0 if repeating the batch is harmless */
    uint64_t number;
    bool is_claim; /* the sender has skipped a gap, and all others must copy its state */
} batch_header;

/* All zeros is an empty one. */
typedef struct {
    buffer minutes;
    buffer rows;
    change_pack changes;
    size_t items;
} batch_draft;

void batch_add_change(batch_draft *d, const change *c);
void batch_add_minute(batch_draft *d, const history_sample *minute);
void batch_add_row(batch_draft *d, ledger_row row);

/* Appends the batch to `out`, and empties the draft. */
void batch_finish(batch_draft *d, batch_header header, buffer *out);

/* It borrows the bytes that it was parsed from. */
typedef struct {
    batch_header header;
    size_t minute_count;
    size_t row_count;
    const uint8_t *minutes;
    const uint8_t *rows;
    span changes;
} batch;

typedef enum {
    BATCH_OK,
    BATCH_MALFORMED,
    BATCH_NEWER, /* of a version that this tracker does not know */
} batch_verdict;

/* Checks all of it, so that it is applied whole or not at all. */
batch_verdict batch_parse(span bytes, batch *out);

history_sample batch_minute(const batch *b, size_t index);
ledger_row batch_row(const batch *b, size_t index);
void batch_visit_changes(const batch *b, change_visitor *visit, void *context);

/* A series is batches end to end, each after its size in four bytes. */
void batch_finish_in_series(batch_draft *d, buffer *series);

/* Moves the first batch's bytes from `rest` to `out`. False if there is no whole one. */
bool batch_next_in_series(span *rest, span *out);
