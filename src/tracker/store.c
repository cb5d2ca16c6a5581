#include "tracker/store.h"

#include "base/error.h"
#include "base/memory.h"
#include "base/thread.h"
#include "tracker/journal.h"
#include "tracker/rounds.h"
#include "tracker/tables.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    ROUND_MS = 500,
    FOLDING_MS = 100, /* of each round, so that a wave of due shards does not halve the answers */
    CLOSING_PATIENCE_MS = 3000,
    TAKEN_CHANGES_MAX = 512,
    BATCH_CHANGES_MAX = 65536,
};

struct store {
    registry *registry;   /* the one that is stored */
    registry *answering;  /* in a cluster, the other one */
    agreed_state *agreed; /* or NULL */
    history *history;
    log_source log;
    rounds *rounds;

    /* The writer's own. */
    database *database;
    journal journal;
    change taken[TAKEN_CHANGES_MAX];
    uint64_t unwritten_total; /* of completions, or 0 */
    uint64_t sampled_total;
    history_sample last_minute;
    history_sample unwritten_minutes[HISTORY_SAMPLES_MAX];
    size_t unwritten_minute_count;
    size_t kept_out; /* by the caps, when restoring */
    stream_position position;
    bool position_unwritten;
    ledger_row *unwritten_rows;
    size_t unwritten_row_count;

    mutex lock;          /* guards the rest */
    const char *problem; /* or NULL */
    size_t staged;
};

static void sample_history(store *s)
{
    if (s->agreed)
        return;
    registry_totals totals = registry_get_totals(s->registry);
    history_sample minute =
        history_record_totals(s->history, &totals, totals.completed - s->sampled_total);
    s->sampled_total = totals.completed;
    if (memcmp(&minute, &s->last_minute, sizeof minute) == 0)
        return;
    history_sample *unwritten = s->unwritten_minutes;
    size_t count = s->unwritten_minute_count;
    if (count > 0 && minute.start_s == s->last_minute.start_s)
        count--;
    else if (count == HISTORY_SAMPLES_MAX)
        memmove(unwritten, unwritten + 1, --count * sizeof *unwritten);
    unwritten[count] = s->last_minute = minute;
    s->unwritten_minute_count = count + 1;
}

/* Every change to the registry passes through here. Returns true if it took them all. */
static bool take_batch(store *s, size_t max)
{
    while (s->journal.staged < max) {
        size_t count = registry_take_changes(s->registry, s->taken, TAKEN_CHANGES_MAX);
        for (const change *c = s->taken; c < s->taken + count; c++) {
            if (c->kind == CHANGE_TOTALS)
                s->unwritten_total = c->completed;
            else
                journal_stage(&s->journal, c);
        }
        if (count < TAKEN_CHANGES_MAX)
            return true;
    }
    return false;
}

/* Takes everything up to one position, so that the two are stored together. Returns false, with
 * nothing taken, while an earlier batch is unwritten. */
static bool take_agreed(store *s)
{
    agreed_state *a = s->agreed;
    if (s->position_unwritten)
        return false;
    mutex_lock(&a->lock);
    if (a->unstored) {
        take_batch(s, SIZE_MAX);
        s->unwritten_total = registry_get_totals(s->registry).completed;
        s->unwritten_rows = ledger_take_changed(&a->ledger, &s->unwritten_row_count);
        s->unwritten_minute_count =
            history_list(a->history, a->unstored_since_s, s->unwritten_minutes);
        s->position = a->position;
        s->position_unwritten = true;
        a->unstored = false;
        a->unstored_since_s = INT64_MAX;
    }
    mutex_unlock(&a->lock);
    return true;
}

static bool commit_batch(store *s)
{
    if (s->journal.staged == 0 && s->unwritten_total == 0 && s->unwritten_minute_count == 0 &&
        !s->position_unwritten)
        return true;
    database_begin(s->database);
    journal_append(&s->journal, s->database);
    if (s->position_unwritten)
        tables_write_position(s->database, s->position);
    tables_write_ledger(s->database, s->unwritten_rows, s->unwritten_row_count);
    if (s->unwritten_total > 0 || s->agreed)
        tables_write_totals(s->database, s->unwritten_total);
    tables_write_history(s->database, s->unwritten_minutes, s->unwritten_minute_count);
    if (!database_commit(s->database))
        return false;
    journal_confirm(&s->journal);
    s->unwritten_total = 0;
    s->unwritten_minute_count = 0;
    s->position_unwritten = false;
    free(s->unwritten_rows);
    s->unwritten_rows = NULL;
    s->unwritten_row_count = 0;
    return true;
}

/* Stops at `deadline` if changes come as fast as they are written. */
static bool write_backlog(store *s, msec deadline)
{
    for (;;) {
        bool took_all = s->agreed ? take_agreed(s) : take_batch(s, BATCH_CHANGES_MAX);
        if (!commit_batch(s))
            return false;
        if (took_all || clock_now() >= deadline)
            return true;
    }
}

static void publish_health(store *s, bool ok)
{
    const char *problem = ok ? NULL : database_problem(s->database);
    mutex_lock(&s->lock);
    bool differs = problem != s->problem;
    s->problem = problem;
    s->staged = s->journal.staged;
    mutex_unlock(&s->lock);
    if (differs && problem)
        log_write(&s->log, BT_LOG_WARNING,
                  "cannot save: %s; answering from memory, and trying again", problem);
    else if (differs)
        log_write(&s->log, BT_LOG_INFO, "saving again");
}

static msec write_round(void *context)
{
    store *s = context;
    msec next_round = clock_now() + ROUND_MS;
    sample_history(s);
    publish_health(s, write_backlog(s, next_round) &&
                          journal_fold_due(&s->journal, s->database, clock_now() + FOLDING_MS));
    return next_round;
}

static void restore_change(void *context, const change *c)
{
    store *s = context;
    s->kept_out += registry_apply(s->registry, c, 1, CHANGES_FROM_STORAGE);
    if (s->answering)
        registry_apply(s->answering, c, 1, CHANGES_FROM_STORAGE);
}

static void restore(database *d, void *context)
{
    store *s = context;
    tables_read_changes(d, restore_change, s);
    journal_replay(&s->journal, d, restore_change, s);
    tables_read_history(d, s->history);
    s->sampled_total = registry_get_totals(s->registry).completed;
    if (s->agreed) {
        s->agreed->position = tables_read_position(d);
        tables_read_ledger(d, &s->agreed->ledger);
        tables_read_history(d, s->agreed->history);
    } else {
        /* What a lone tracker writes is no longer what a stream led to. */
        s->position_unwritten = tables_read_position(d).stream != 0;
    }
}

static void free_store(store *s)
{
    if (s->database)
        database_close(s->database);
    journal_free(&s->journal);
    agreed_free(s->agreed);
    free(s->unwritten_rows);
    history_free(s->history);
    mutex_destroy(&s->lock);
    free(s);
}

static bt_status open_store(const store_options *options, bool replicated, store **out,
                            bt_error *error)
{
    store *s = memory_new(1, sizeof *s);
    s->registry = options->registry;
    if (replicated) {
        s->answering = options->registry;
        registry_set_role(s->answering, REGISTRY_ANSWERING);
        s->agreed = agreed_new(registry_get_settings(s->answering));
        s->registry = s->agreed->registry;
    }
    s->history = history_new();
    s->log = log_source_make(options->logger, 0, "store");
    mutex_init(&s->lock);
    bt_status status = database_open(options->path, restore, s, &s->database, error);
    if (status == BT_OK && s->kept_out > 0)
        log_write(&s->log, BT_LOG_WARNING,
                  "%zu stored records do not fit within --max-peers and --max-torrents",
                  s->kept_out);
    if (status == BT_OK)
        s->rounds = rounds_start("store", write_round, s);
    if (status == BT_OK && !s->rounds)
        status = error_set(error, BT_SYSTEM, "cannot start the database's thread: %m");
    if (status == BT_OK)
        *out = s;
    else
        free_store(s);
    return status;
}

bt_status store_open(const store_options *options, store **out, bt_error *error)
{
    return open_store(options, false, out, error);
}

bt_status store_open_replicated(const store_options *options, store **out, bt_error *error)
{
    return open_store(options, true, out, error);
}

agreed_state *store_agreed(store *s)
{
    return s->agreed;
}

static bool write_the_rest(store *s)
{
    sample_history(s);
    msec deadline = clock_now() + CLOSING_PATIENCE_MS;
    while (!write_backlog(s, NEVER)) {
        if (clock_now() >= deadline)
            return false;
        sqlite3_sleep(FOLDING_MS);
    }
    /* Should this fail, the journal still holds everything. */
    journal_fold_all(&s->journal, s->database);
    return true;
}

bt_status store_close(store *s, bt_error *error)
{
    rounds_stop(s->rounds);
    bt_status status = BT_OK;
    if (!write_the_rest(s))
        status = error_set(error, BT_DISK,
                           "%" PRIu64 " changes and the latest history were not saved: %s",
                           s->journal.staged + registry_get_totals(s->registry).backlog,
                           database_problem(s->database));
    free_store(s);
    return status;
}

history *store_history(store *s)
{
    return s->history;
}

store_health store_read_health(store *s)
{
    store_health health = {.backlog = registry_get_totals(s->registry).backlog};
    mutex_lock(&s->lock);
    health.ok = !s->problem;
    health.backlog += s->staged;
    snprintf(health.problem, sizeof health.problem, "%s", s->problem ? s->problem : "");
    mutex_unlock(&s->lock);
    return health;
}
