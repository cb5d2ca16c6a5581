#include "tracker/tables.h"

enum {
    V4_SIZE = 4,
    V6_SIZE = 16,
};

static void bind_count(sqlite3_stmt *statement, int parameter, uint64_t count)
{
    sqlite3_bind_int64(statement, parameter, (int64_t)MIN(count, INT64_MAX));
}

static void bind_ip(sqlite3_stmt *statement, int parameter, const endpoint *address)
{
    int size = endpoint_is_v4(address) ? V4_SIZE : V6_SIZE;
    sqlite3_bind_blob(statement, parameter, address->ip + V6_SIZE - size, size, SQLITE_STATIC);
}

static void run_with(database *d, database_sql which, int64_t number)
{
    sqlite3_stmt *statement = database_statement(d, which);
    sqlite3_bind_int64(statement, 1, number);
    database_run(d, statement);
}

/* Returns its id, or 0. */
static int64_t find_torrent(database *d, const uint8_t *info_hash)
{
    sqlite3_stmt *find = database_statement(d, SQL_TORRENT_FIND);
    sqlite3_bind_blob(find, 1, info_hash, TRACKER_HASH_SIZE, SQLITE_STATIC);
    int64_t id = database_next(d, find) ? sqlite3_column_int64(find, 0) : 0;
    sqlite3_reset(find);
    return id;
}

/* `first` is the torrent's own change if it has one. Returns its id, or 0 if it is gone. */
static int64_t write_torrent(database *d, const change *first)
{
    int64_t id = find_torrent(d, first->info_hash);
    if (first->kind == CHANGE_TORRENT_GONE) {
        run_with(d, SQL_PEER_DROP_ALL, id);
        run_with(d, SQL_TORRENT_DROP, id);
        return 0;
    }
    if (first->kind == CHANGE_TORRENT || id == 0) {
        sqlite3_stmt *put = database_statement(d, SQL_TORRENT_PUT);
        sqlite3_bind_blob(put, 1, first->info_hash, TRACKER_HASH_SIZE, SQLITE_STATIC);
        bind_count(put, 2, first->completed);
        sqlite3_bind_int64(put, 3, first->at);
        database_run(d, put);
    }
    return id ? id : find_torrent(d, first->info_hash);
}

static void write_peer(database *d, int64_t torrent, const change *c)
{
    const peer_state *peer = &c->peer;
    sqlite3_stmt *row =
        database_statement(d, c->kind == CHANGE_PEER ? SQL_PEER_PUT : SQL_PEER_DROP);
    endpoint source = {0};
    memcpy(source.ip, peer->source, sizeof source.ip);
    sqlite3_bind_int64(row, 1, torrent);
    sqlite3_bind_blob(row, 2, peer->id, sizeof peer->id, SQLITE_STATIC);
    sqlite3_bind_int(row, 3, endpoint_is_v4(&peer->address) ? 4 : 6);
    if (c->kind == CHANGE_PEER) {
        bind_ip(row, 4, &peer->address);
        sqlite3_bind_int(row, 5, peer->address.port);
        if (endpoint_same_ip(&source, &peer->address))
            sqlite3_bind_null(row, 6);
        else
            bind_ip(row, 6, &source);
        bind_count(row, 7, peer->key);
        bind_count(row, 8, peer->completed);
        bind_count(row, 9, peer->uploaded);
        bind_count(row, 10, peer->downloaded);
        bind_count(row, 11, peer->left);
        sqlite3_bind_int64(row, 12, peer->seen_at);
    }
    database_run(d, row);
}

void tables_write_changes(database *d, const change *changes, size_t count)
{
    int64_t torrent = 0;
    for (size_t i = 0; i < count; i++) {
        const change *c = &changes[i];
        if (i == 0 || memcmp(c->info_hash, c[-1].info_hash, TRACKER_HASH_SIZE) != 0)
            torrent = write_torrent(d, c);
        if (torrent != 0 && (c->kind == CHANGE_PEER || c->kind == CHANGE_PEER_GONE))
            write_peer(d, torrent, c);
    }
}

void tables_write_totals(database *d, uint64_t completed)
{
    run_with(d, SQL_TOTALS_PUT, (int64_t)MIN(completed, INT64_MAX));
}

void tables_write_history(database *d, const history_sample *samples, size_t count)
{
    sqlite3_stmt *put = database_statement(d, SQL_HISTORY_PUT);
    int64_t latest_s = 0;
    for (size_t i = 0; i < count; i++) {
        latest_s = MAX(latest_s, samples[i].start_s);
        sqlite3_bind_int64(put, 1, samples[i].start_s);
        bind_count(put, 2, samples[i].seeders);
        bind_count(put, 3, samples[i].leechers);
        bind_count(put, 4, samples[i].torrents);
        bind_count(put, 5, samples[i].completed);
        database_run(d, put);
    }
    if (count > 0)
        run_with(d, SQL_HISTORY_TRIM, latest_s - (int64_t)HISTORY_SAMPLES_MAX * HISTORY_SAMPLE_S);
}

static uint64_t read_count(database *d, sqlite3_stmt *row, int column)
{
    int64_t number = sqlite3_column_int64(row, column);
    if (number < 0)
        database_mark_damaged(d);
    return (uint64_t)MAX(number, 0);
}

static void read_bytes(database *d, sqlite3_stmt *row, int column, uint8_t *out, int size)
{
    const void *bytes = sqlite3_column_blob(row, column);
    if (bytes && sqlite3_column_bytes(row, column) == size)
        memcpy(out, bytes, (size_t)size);
    else
        database_mark_damaged(d);
}

static endpoint read_ip(database *d, sqlite3_stmt *row, int column)
{
    uint8_t compact[ENDPOINT_COMPACT_V6] = {0};
    bool is_v4 = sqlite3_column_bytes(row, column) == V4_SIZE;
    read_bytes(d, row, column, compact, is_v4 ? V4_SIZE : V6_SIZE);
    return endpoint_from_compact(compact, is_v4 ? ENDPOINT_COMPACT_V4 : ENDPOINT_COMPACT_V6);
}

static change read_peer(database *d, sqlite3_stmt *row)
{
    change c = {.kind = CHANGE_PEER};
    read_bytes(d, row, 0, c.info_hash, sizeof c.info_hash);
    read_bytes(d, row, 1, c.peer.id, sizeof c.peer.id);
    c.peer.address = read_ip(d, row, 2);
    c.peer.address.port = (uint16_t)read_count(d, row, 3);
    endpoint source =
        sqlite3_column_type(row, 4) == SQLITE_NULL ? c.peer.address : read_ip(d, row, 4);
    memcpy(c.peer.source, source.ip, sizeof source.ip);
    c.peer.key = (uint32_t)read_count(d, row, 5);
    c.peer.completed = read_count(d, row, 6) != 0;
    c.peer.uploaded = read_count(d, row, 7);
    c.peer.downloaded = read_count(d, row, 8);
    c.peer.left = read_count(d, row, 9);
    c.at = c.peer.seen_at = (wall_ms)read_count(d, row, 10);
    return c;
}

void tables_read_changes(database *d, change_visitor *visit, void *context)
{
    sqlite3_stmt *row = database_statement(d, SQL_TOTALS_GET);
    while (database_next(d, row))
        visit(context, &(change){.kind = CHANGE_TOTALS, .completed = read_count(d, row, 0)});
    row = database_statement(d, SQL_TORRENT_ALL);
    while (database_next(d, row)) {
        change c = {.kind = CHANGE_TORRENT};
        read_bytes(d, row, 0, c.info_hash, sizeof c.info_hash);
        c.completed = read_count(d, row, 1);
        c.at = (wall_ms)read_count(d, row, 2);
        visit(context, &c);
    }
    row = database_statement(d, SQL_PEER_ALL);
    while (database_next(d, row)) {
        change c = read_peer(d, row);
        visit(context, &c);
    }
}

void tables_read_history(database *d, history *into)
{
    sqlite3_stmt *row = database_statement(d, SQL_HISTORY_ALL);
    while (database_next(d, row)) {
        history_sample sample = {.start_s = (int64_t)read_count(d, row, 0)};
        sample.seeders = read_count(d, row, 1);
        sample.leechers = read_count(d, row, 2);
        sample.peers = sample.seeders + sample.leechers;
        sample.torrents = read_count(d, row, 3);
        sample.completed = read_count(d, row, 4);
        history_record(into, &sample);
    }
}

void tables_write_position(database *d, stream_position position)
{
    sqlite3_stmt *put = database_statement(d, SQL_POSITION_PUT);
    sqlite3_bind_int64(put, 1, (int64_t)position.stream);
    bind_count(put, 2, position.sequence);
    database_run(d, put);
}

void tables_write_ledger(database *d, const ledger_row *rows, size_t count)
{
    sqlite3_stmt *put = database_statement(d, SQL_LEDGER_PUT);
    for (size_t i = 0; i < count; i++) {
        sqlite3_bind_int64(put, 1, rows[i].slot);
        sqlite3_bind_int64(put, 2, (int64_t)rows[i].name);
        sqlite3_bind_int64(put, 3, (int64_t)rows[i].value);
        database_run(d, put);
    }
}

stream_position tables_read_position(database *d)
{
    stream_position position = {0};
    sqlite3_stmt *row = database_statement(d, SQL_POSITION_GET);
    while (database_next(d, row))
        position = (stream_position){(uint64_t)sqlite3_column_int64(row, 0), read_count(d, row, 1)};
    return position;
}

void tables_read_ledger(database *d, ledger *into)
{
    sqlite3_stmt *row = database_statement(d, SQL_LEDGER_ALL);
    while (database_next(d, row)) {
        uint64_t slot = read_count(d, row, 0);
        if (slot >= LEDGER_SLOTS)
            database_mark_damaged(d);
        else
            into->entries[slot] = (ledger_entry){(uint64_t)sqlite3_column_int64(row, 1),
                                                 (uint64_t)sqlite3_column_int64(row, 2)};
    }
}
