/* Turns changes and samples into rows of the relational tables, and back.
 * A failure stays with the database. */
#pragma once

#include "tracker/change_pack.h"
#include "tracker/database.h"
#include "tracker/history.h"

/* `changes` are of torrents and peers, as change_set_sort() leaves them. */
void tables_write_changes(database *d, const change *changes, size_t count);
void tables_write_totals(database *d, uint64_t completed);

/* Also drops the samples that are too old to show. */
void tables_write_history(database *d, const history_sample *samples, size_t count);

/* Visits the totals, every torrent, then every peer. */
void tables_read_changes(database *d, change_visitor *visit, void *context);
void tables_read_history(database *d, history *into);
