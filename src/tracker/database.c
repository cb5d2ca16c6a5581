#include "tracker/database.h"

#include "base/bytes.h"
#include "base/error.h"
#include "base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    APPLICATION_ID = 0x42547472, /* "BTtr" */
    APPLICATION_ID_OFFSET = 68,
    OPENING_WAIT_MS = 3000,
    WRITING_WAIT_MS = 200,
};

struct database {
    int claim; /* holds the flock. Closing it would drop SQLite's locks too, so it closes last */
    sqlite3 *connection;
    sqlite3_stmt *statements[SQL_COUNT];
    int failure;
};

/* Step N leads from version N to N + 1. A step that has been released never changes. */
static const char *const SCHEMA_STEPS[] = {
    "CREATE TABLE torrents (id INTEGER PRIMARY KEY, info_hash BLOB NOT NULL UNIQUE,"
    " completed INTEGER NOT NULL, active_ms INTEGER NOT NULL);"
    "CREATE TABLE peer_states (torrent INTEGER NOT NULL, peer_id BLOB NOT NULL,"
    " family INTEGER NOT NULL, ip BLOB NOT NULL, port INTEGER NOT NULL, source BLOB,"
    " key INTEGER NOT NULL, completed INTEGER NOT NULL, uploaded INTEGER NOT NULL,"
    " downloaded INTEGER NOT NULL, bytes_left INTEGER NOT NULL, seen_ms INTEGER NOT NULL,"
    " PRIMARY KEY (torrent, peer_id, family)) WITHOUT ROWID;"
    "CREATE VIEW peers AS SELECT peer_id, ip, port, count(*) AS torrents, max(seen_ms) AS seen_ms"
    " FROM peer_states GROUP BY peer_id, ip, port;"
    "CREATE TABLE totals (completed INTEGER NOT NULL);"
    "INSERT INTO totals VALUES (0);"
    "CREATE TABLE history (start_s INTEGER PRIMARY KEY, seeders INTEGER NOT NULL,"
    " leechers INTEGER NOT NULL, torrents INTEGER NOT NULL, completed INTEGER NOT NULL);"
    "CREATE TABLE journal (id INTEGER PRIMARY KEY, shard INTEGER NOT NULL, changes BLOB NOT NULL);"
    "CREATE INDEX journal_by_shard ON journal (shard);",

    "CREATE TABLE position (stream INTEGER NOT NULL, sequence INTEGER NOT NULL);"
    "INSERT INTO position VALUES (0, 0);"
    "CREATE TABLE ledger (slot INTEGER PRIMARY KEY, name INTEGER NOT NULL,"
    " value INTEGER NOT NULL);",
};

static const char *const STATEMENTS[SQL_COUNT] = {
    [SQL_BEGIN] = "BEGIN IMMEDIATE",
    [SQL_COMMIT] = "COMMIT",
    [SQL_JOURNAL_ADD] = "INSERT INTO journal (shard, changes) VALUES (?, ?)",
    [SQL_JOURNAL_ALL] = "SELECT changes FROM journal ORDER BY id",
    [SQL_JOURNAL_OF_SHARD] = "SELECT changes, id FROM journal WHERE shard = ? ORDER BY id",
    [SQL_JOURNAL_DROP] = "DELETE FROM journal WHERE shard = ? AND id <= ?",
    [SQL_TORRENT_ALL] = "SELECT info_hash, completed, active_ms FROM torrents",
    [SQL_TORRENT_FIND] = "SELECT id FROM torrents WHERE info_hash = ?",
    [SQL_TORRENT_PUT] =
        ("INSERT INTO torrents (info_hash, completed, active_ms) VALUES (?1, ?2, ?3)"
         " ON CONFLICT (info_hash) DO UPDATE SET completed = ?2, active_ms = ?3"),
    [SQL_TORRENT_DROP] = "DELETE FROM torrents WHERE id = ?",
    [SQL_PEER_ALL] = ("SELECT info_hash, peer_id, ip, port, source, key, p.completed, uploaded,"
                      " downloaded, bytes_left, seen_ms"
                      " FROM torrents t CROSS JOIN peer_states p ON p.torrent = t.id"),
    [SQL_PEER_PUT] = "REPLACE INTO peer_states VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
    [SQL_PEER_DROP] = "DELETE FROM peer_states WHERE torrent = ? AND peer_id = ? AND family = ?",
    [SQL_PEER_DROP_ALL] = "DELETE FROM peer_states WHERE torrent = ?",
    [SQL_TOTALS_GET] = "SELECT completed FROM totals",
    [SQL_TOTALS_PUT] = "UPDATE totals SET completed = ?",
    [SQL_HISTORY_ALL] =
        "SELECT start_s, seeders, leechers, torrents, completed FROM history ORDER BY start_s",
    [SQL_HISTORY_PUT] = "REPLACE INTO history VALUES (?, ?, ?, ?, ?)",
    [SQL_HISTORY_TRIM] = "DELETE FROM history WHERE start_s < ?",
    [SQL_POSITION_GET] = "SELECT stream, sequence FROM position",
    [SQL_POSITION_PUT] = "UPDATE position SET stream = ?, sequence = ?",
    [SQL_LEDGER_ALL] = "SELECT slot, name, value FROM ledger",
    [SQL_LEDGER_PUT] = "REPLACE INTO ledger VALUES (?, ?, ?)",
};

/* A commit reaches the kernel, which is enough to outlive the process; checkpoints sync. */
static const char WRITING_SETTINGS[] =
    "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA secure_delete = OFF;"
    "PRAGMA cache_size = -4096; PRAGMA temp_store = MEMORY; PRAGMA wal_autocheckpoint = 2048;"
    "PRAGMA journal_size_limit = 67108864";

static void note(database *d, int result)
{
    if (d->failure == SQLITE_OK && result != SQLITE_ROW && result != SQLITE_DONE)
        d->failure = result;
}

static void execute(database *d, const char *sql)
{
    if (d->failure == SQLITE_OK)
        note(d, sqlite3_exec(d->connection, sql, NULL, NULL, NULL));
}

sqlite3_stmt *database_statement(database *d, database_sql which)
{
    return d->statements[which];
}

bool database_next(database *d, sqlite3_stmt *statement)
{
    int result = d->failure == SQLITE_OK ? sqlite3_step(statement) : d->failure;
    note(d, result);
    if (result != SQLITE_ROW)
        sqlite3_reset(statement);
    return result == SQLITE_ROW;
}

void database_run(database *d, sqlite3_stmt *statement)
{
    if (database_next(d, statement))
        sqlite3_reset(statement);
}

void database_mark_damaged(database *d)
{
    note(d, SQLITE_CORRUPT);
}

void database_begin(database *d)
{
    d->failure = SQLITE_OK;
    database_run(d, d->statements[SQL_BEGIN]);
}

bool database_commit(database *d)
{
    database_run(d, d->statements[SQL_COMMIT]);
    if (!sqlite3_get_autocommit(d->connection))
        sqlite3_exec(d->connection, "ROLLBACK", NULL, NULL, NULL);
    /* After a checkpoint the log starts over, in space that it already has. */
    if (d->failure == SQLITE_FULL)
        sqlite3_wal_checkpoint(d->connection, NULL);
    return d->failure == SQLITE_OK;
}

const char *database_problem(const database *d)
{
    if (d->failure == SQLITE_BUSY)
        return "the database is locked by another program";
    return d->failure == SQLITE_FULL ? "the disk is full" : sqlite3_errstr(d->failure);
}

static int ask_number(database *d, const char *sql)
{
    sqlite3_stmt *statement = NULL;
    note(d, sqlite3_prepare_v2(d->connection, sql, -1, &statement, NULL));
    int number = database_next(d, statement) ? sqlite3_column_int(statement, 0) : 0;
    sqlite3_finalize(statement);
    return number;
}

/* Looks at the header itself, since SQLite may repair a file just to read it. */
static bt_status claim(database *d, const char *path, bt_error *error)
{
    /* Only the owner may read it: it holds the peers' keys. */
    d->claim = open(path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOCTTY, 0600);
    struct stat info;
    if (d->claim < 0 || fstat(d->claim, &info) != 0)
        return error_set(error, BT_DISK,
                         "cannot open the database \"%s\": %m; choose another with --db", path);
    if (!S_ISREG(info.st_mode))
        return error_set(error, BT_DISK, "\"%s\" is not a regular file; choose another with --db",
                         path);
    if (flock(d->claim, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        return error_set(
            error, BT_CONFLICT,
            "another tracker is using \"%s\"; stop it, or choose another file with --db", path);
    uint8_t id[4] = {0};
    if (pread(d->claim, id, sizeof id, APPLICATION_ID_OFFSET) < 0)
        return error_set(error, BT_DISK, "cannot read the database \"%s\": %m", path);
    if (info.st_size > 0 && load_u32(id) != APPLICATION_ID)
        return error_set(error, BT_CONFLICT,
                         "\"%s\" is not a tracker's database; choose another file with --db", path);
    return BT_OK;
}

static void connect_to(database *d, const char *path)
{
    /* The prefix keeps ":memory:" and "file:" from being special. */
    char *name = memory_format("%s%s", path[0] == '/' ? "" : "./", path);
    note(d,
         sqlite3_open_v2(name, &d->connection, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, NULL));
    free(name);
    if (d->failure != SQLITE_OK)
        return;
    sqlite3_busy_timeout(d->connection, OPENING_WAIT_MS);
    /* Refusing a file must not merge a log that was left beside it. */
    bool has_log =
        access(sqlite3_filename_wal(sqlite3_db_filename(d->connection, "main")), F_OK) == 0;
    sqlite3_db_config(d->connection, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, has_log, NULL);
}

/* A new file is not in WAL mode yet, so its id goes straight to the header that claim() reads.
 * It leaves the transaction open, so that a file whose rows prove damaged stays as it was. */
static void upgrade(database *d, size_t version)
{
    if (version == COUNT_OF(SCHEMA_STEPS))
        return;
    execute(d, "PRAGMA page_size = 8192; BEGIN IMMEDIATE");
    for (; version < COUNT_OF(SCHEMA_STEPS); version++)
        execute(d, SCHEMA_STEPS[version]);
    char *ending = memory_format("PRAGMA application_id = %d; PRAGMA user_version = %zu",
                                 APPLICATION_ID, version);
    execute(d, ending);
    free(ending);
}

static bt_status verdict(const database *d, const char *path, bt_error *error)
{
    if (d->failure == SQLITE_OK)
        return BT_OK;
    if (d->failure == SQLITE_CORRUPT || d->failure == SQLITE_NOTADB || d->failure == SQLITE_ERROR)
        return error_set(
            error, BT_CONFLICT,
            "the database \"%s\" is damaged; restore a copy, or move it away to start empty", path);
    return error_set(error, d->failure == SQLITE_BUSY ? BT_CONFLICT : BT_DISK,
                     "cannot open the database \"%s\": %s", path, database_problem(d));
}

static bt_status prepare(database *d, const char *path, bt_error *error)
{
    connect_to(d, path);
    int version = ask_number(d, "PRAGMA user_version");
    if (version > (int)COUNT_OF(SCHEMA_STEPS))
        return error_set(error, BT_CONFLICT,
                         "the database \"%s\" is from a newer tracker (schema %d, and this one "
                         "knows %zu); upgrade, or choose another file with --db",
                         path, version, COUNT_OF(SCHEMA_STEPS));
    if (version < 0 || !ask_number(d, "SELECT quick_check = 'ok' FROM pragma_quick_check(1)"))
        database_mark_damaged(d);
    upgrade(d, (size_t)version);
    for (size_t i = 0; i < SQL_COUNT && d->failure == SQLITE_OK; i++)
        note(d, sqlite3_prepare_v2(d->connection, STATEMENTS[i], -1, &d->statements[i], NULL));
    return verdict(d, path, error);
}

bt_status database_open(const char *path, database_loader *load, void *context, database **out,
                        bt_error *error)
{
    database *d = memory_new(1, sizeof *d);
    bt_status status = claim(d, path, error);
    if (status == BT_OK)
        status = prepare(d, path, error);
    if (status == BT_OK) {
        load(d, context);
        if (!sqlite3_get_autocommit(d->connection))
            execute(d, "COMMIT");
        execute(d, WRITING_SETTINGS);
        status = verdict(d, path, error);
    }
    if (status != BT_OK) {
        database_close(d);
        return status;
    }
    sqlite3_db_config(d->connection, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, NULL);
    sqlite3_busy_timeout(d->connection, WRITING_WAIT_MS);
    *out = d;
    return BT_OK;
}

void database_close(database *d)
{
    for (size_t i = 0; i < SQL_COUNT; i++)
        sqlite3_finalize(d->statements[i]);
    sqlite3_close(d->connection);
    if (d->claim >= 0)
        close(d->claim);
    free(d);
}
