/* The tracker's SQLite file: its schema, its statements and its transactions. For one thread.
 *
 * The first failure sticks, and makes every later statement do nothing. So a caller runs a whole
 * transaction, and checks once, at database_commit(). */
#pragma once

#include <bittorrent/error.h>

#include <sqlite3.h>
#include <stdbool.h>

typedef enum {
    SQL_BEGIN,
    SQL_COMMIT,
    SQL_JOURNAL_ADD,
    SQL_JOURNAL_ALL,
    SQL_JOURNAL_OF_SHARD,
    SQL_JOURNAL_DROP,
    SQL_TORRENT_ALL,
    SQL_TORRENT_FIND,
    SQL_TORRENT_PUT,
    SQL_TORRENT_DROP,
    SQL_PEER_ALL,
    SQL_PEER_PUT,
    SQL_PEER_DROP,
    SQL_PEER_DROP_ALL,
    SQL_TOTALS_GET,
    SQL_TOTALS_PUT,
    SQL_HISTORY_ALL,
    SQL_HISTORY_PUT,
    SQL_HISTORY_TRIM,
    SQL_POSITION_GET,
    SQL_POSITION_PUT,
    SQL_LEDGER_ALL,
    SQL_LEDGER_PUT,
    SQL_COUNT
} database_sql;

typedef struct database database;

/* Reads all that the caller needs. It must not write. */
typedef void database_loader(database *d, void *context);

/* Claims the file, creates or checks the schema, and calls `load`. Fails as store_open() does. */
bt_status database_open(const char *path, database_loader *load, void *context, database **out,
                        bt_error *error);
void database_close(database *d);

/* Bind its parameters, then run it with one of the next two. */
sqlite3_stmt *database_statement(database *d, database_sql which);

/* True while there is a row. Call it until it is false, or reset the statement. */
bool database_next(database *d, sqlite3_stmt *statement);
void database_run(database *d, sqlite3_stmt *statement);

/* Records that a row holds what no tracker writes. */
void database_mark_damaged(database *d);

/* Forgets any failure. */
void database_begin(database *d);

/* Rolls back and returns false if anything failed. */
bool database_commit(database *d);

/* Static text that tells of the last failure. */
const char *database_problem(const database *d);
