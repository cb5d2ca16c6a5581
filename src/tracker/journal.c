#include "tracker/journal.h"

#include "tracker/change_set.h"
#include "tracker/tables.h"

enum {
    /* With a million peers, a shard of this size holds four changes to each of its rows. */
    SHARD_CHANGES_DUE = 16384,
    SHARD_AGE_DUE_MS = 60000,
    /* Bounds the file, and the time that a start after a crash takes. */
    STORED_CHANGES_MAX = 2 * JOURNAL_SHARD_COUNT * SHARD_CHANGES_DUE,
    /* Bounds the memory and the time of one fold. */
    FOLD_ROWS_MAX = 32768,
};

typedef struct {
    journal *journal;
    change_visitor *visit;
    void *context;
    msec now;
} replay;

typedef struct {
    change_set last;
    size_t count;
} gathering;

/* Part of the stored format: a torrent's changes keep their order only within one shard. */
static journal_shard *shard_of(journal *j, const change *c)
{
    uint32_t sum = 0;
    for (size_t i = 0; i < TRACKER_HASH_SIZE; i += sizeof sum)
        sum = (sum + load_u32(c->info_hash + i)) * 0x9e3779b1U;
    return &j->shards[sum >> 24];
}

static void count_stored(journal *j, journal_shard *shard, size_t count, msec now)
{
    if (shard->stored == 0)
        shard->oldest = now;
    shard->stored += count;
    j->stored += count;
}

static void read_run(database *d, sqlite3_stmt *row, change_visitor *visit, void *context)
{
    span run = {.data = sqlite3_column_blob(row, 0)};
    run.size = (size_t)sqlite3_column_bytes(row, 0);
    if (!change_pack_read(run, visit, context))
        database_mark_damaged(d);
}

void journal_free(journal *j)
{
    for (size_t i = 0; i < JOURNAL_SHARD_COUNT; i++)
        change_pack_free(&j->shards[i].staged);
}

static void replay_change(void *context, const change *c)
{
    replay *r = context;
    count_stored(r->journal, shard_of(r->journal, c), 1, r->now);
    r->visit(r->context, c);
}

void journal_replay(journal *j, database *d, change_visitor *visit, void *context)
{
    replay r = {j, visit, context, clock_now()};
    sqlite3_stmt *row = database_statement(d, SQL_JOURNAL_ALL);
    while (database_next(d, row))
        read_run(d, row, replay_change, &r);
}

void journal_stage(journal *j, const change *c)
{
    change_pack_add(&shard_of(j, c)->staged, c);
    j->staged++;
}

void journal_append(journal *j, database *d)
{
    sqlite3_stmt *add = database_statement(d, SQL_JOURNAL_ADD);
    for (int i = 0; i < JOURNAL_SHARD_COUNT; i++) {
        const buffer *run = &j->shards[i].staged.bytes;
        if (run->size == 0)
            continue;
        sqlite3_bind_int(add, 1, i);
        sqlite3_bind_blob64(add, 2, run->data, run->size, SQLITE_STATIC);
        database_run(d, add);
    }
}

void journal_confirm(journal *j)
{
    msec now = clock_now();
    for (size_t i = 0; i < JOURNAL_SHARD_COUNT; i++) {
        count_stored(j, &j->shards[i], j->shards[i].staged.count, now);
        change_pack_free(&j->shards[i].staged);
    }
    j->staged = 0;
}

static void gather(void *context, const change *c)
{
    gathering *g = context;
    change_set_add(&g->last, c);
    g->count++;
}

static bool fold(journal *j, database *d, journal_shard *shard)
{
    gathering g = {0};
    int64_t last_run = 0;
    database_begin(d);
    sqlite3_stmt *row = database_statement(d, SQL_JOURNAL_OF_SHARD);
    sqlite3_bind_int64(row, 1, shard - j->shards);
    while (g.last.count < FOLD_ROWS_MAX && database_next(d, row)) {
        read_run(d, row, gather, &g);
        last_run = sqlite3_column_int64(row, 1);
    }
    sqlite3_reset(row);
    size_t folded = g.last.count < FOLD_ROWS_MAX ? shard->stored : MIN(g.count, shard->stored);
    change_set_sort(&g.last);
    tables_write_changes(d, g.last.changes, g.last.count);
    change_set_free(&g.last);

    sqlite3_stmt *drop = database_statement(d, SQL_JOURNAL_DROP);
    sqlite3_bind_int64(drop, 1, shard - j->shards);
    sqlite3_bind_int64(drop, 2, last_run);
    database_run(d, drop);
    if (!database_commit(d))
        return false;
    shard->stored -= folded;
    j->stored -= folded;
    return true;
}

/* The one that has waited longest, so that a busy shard starves no other. NULL if none is due. */
static journal_shard *next_due(journal *j, msec now)
{
    journal_shard *next = NULL;
    for (journal_shard *shard = j->shards; shard < j->shards + JOURNAL_SHARD_COUNT; shard++) {
        bool is_due = shard->stored >= SHARD_CHANGES_DUE ||
                      (shard->stored > 0 && now - shard->oldest >= SHARD_AGE_DUE_MS);
        if (is_due && (!next || shard->oldest < next->oldest))
            next = shard;
    }
    return next;
}

bool journal_fold_due(journal *j, database *d, msec deadline)
{
    for (msec now = clock_now(); now < deadline || j->stored > STORED_CHANGES_MAX;
         now = clock_now()) {
        journal_shard *shard = next_due(j, now);
        if (!shard)
            break;
        if (!fold(j, d, shard))
            return false;
        shard->oldest = now;
    }
    return true;
}

bool journal_fold_all(journal *j, database *d)
{
    for (size_t i = 0; i < JOURNAL_SHARD_COUNT; i++) {
        while (j->shards[i].stored > 0) {
            if (!fold(j, d, &j->shards[i]))
                return false;
        }
    }
    return true;
}
