/* Turns changes and samples into rows of the relational tables, and back.
 * A failure stays with the database. */
#pragma once

#include "tracker/change_pack.h"
#include "tracker/database.h"
#include "tracker/history.h"
#include "tracker/ledger.h"

/* `changes` are of torrents and peers, as change_set_sort() leaves them. */
void tables_write_changes(database *d, const change *changes, size_t count);
void tables_write_totals(database *d, uint64_t completed);

/* Also drops the samples that are too old to show. */
void tables_write_history(database *d, const history_sample *samples, size_t count);

/* Visits the totals, every torrent, then every peer. */
void tables_read_changes(database *d, change_visitor *visit, void *context);
void tables_read_history(database *d, history *into);

void tables_write_position(database *d, stream_position position);
void tables_write_ledger(database *d, const ledger_row *rows, size_t count);
stream_position tables_read_position(database *d);
void tables_read_ledger(database *d, ledger *into);
