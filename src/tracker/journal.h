/* Makes changes durable cheaply, and brings the tables up to date later. For one thread.
 *
 * Updating a row costs about as much as answering an announce. So changes are first appended to the
 * `journal` table in packed runs, one for each shard of the torrents. Folding a shard writes only
 * the last change to each of its rows, in key order, and drops its runs in the same transaction.
 * The state is always the tables with the journal replayed over them. */
#pragma once

#include "base/clock.h"
#include "tracker/change_pack.h"
#include "tracker/database.h"

enum {
    JOURNAL_SHARD_COUNT = 256
};

typedef struct {
    change_pack staged;
    size_t stored; /* changes in the journal table */
    msec oldest;   /* when the first of those came */
} journal_shard;

/* All zeros is an empty journal. */
typedef struct {
    journal_shard shards[JOURNAL_SHARD_COUNT];
    size_t staged;
    size_t stored;
} journal;

void journal_free(journal *j);

/* Visits what an earlier run left, oldest first, and counts it as stored. */
void journal_replay(journal *j, database *d, change_visitor *visit, void *context);

/* Holds the change of a torrent or a peer in memory. */
void journal_stage(journal *j, const change *c);

/* Appends what is staged within the caller's transaction. Confirm it once that has committed. */
void journal_append(journal *j, database *d);
void journal_confirm(journal *j);

/* Folds the shards that are large or old, until `deadline`; past it only if the journal is over
 * its limit. Both return false if a transaction failed. */
bool journal_fold_due(journal *j, database *d, msec deadline);
bool journal_fold_all(journal *j, database *d);
