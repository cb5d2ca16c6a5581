#include "support/require.h"
#include "support/suite.h"

#include "base/memory.h"
#include "tracker/journal.h"
#include "tracker/store.h"
#include "tracker/tables.h"

#include <unistd.h>

#define HASH "hhhhhhhhhhhhhhhhhhhh"

/* As release 0.1.0 wrote it. Never edit it: every later version must open it. */
static const char VERSION_1[] =
    "PRAGMA application_id = 1112831090; PRAGMA user_version = 1;"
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
    "CREATE TABLE history (start_s INTEGER PRIMARY KEY, seeders INTEGER NOT NULL,"
    " leechers INTEGER NOT NULL, torrents INTEGER NOT NULL, completed INTEGER NOT NULL);"
    "CREATE TABLE journal (id INTEGER PRIMARY KEY, shard INTEGER NOT NULL, changes BLOB NOT NULL);"
    "CREATE INDEX journal_by_shard ON journal (shard);"
    "INSERT INTO totals VALUES (9);"
    "INSERT INTO torrents VALUES (1, CAST('" HASH "' AS BLOB), 4, 1000);"
    "INSERT INTO peer_states VALUES (1, CAST('aaaaaaaaaaaaaaaaaaaa' AS BLOB), 4, x'c0000201', 6881,"
    " NULL, 77, 1, 10, 20, 0, 1000);"
    "INSERT INTO history VALUES (strftime('%s') / 60 * 60 - 600, 1, 2, 3, 4);"
    "INSERT INTO journal VALUES (1, 86, x'01086868686868686868686868686868686868686868d00f"
    "6262626262626262626262626262626262626262c00002021ae205010203');";

static const char *path(void)
{
    return test_path("tracker.db");
}

static void execute(const char *sql)
{
    sqlite3 *connection;
    ck_assert_int_eq(sqlite3_open(path(), &connection), SQLITE_OK);
    ck_assert_int_eq(sqlite3_exec(connection, sql, NULL, NULL, NULL), SQLITE_OK);
    sqlite3_close(connection);
}

static store *open_store(registry *r)
{
    store *s;
    bt_error error;
    ck_assert_msg(store_open(&(store_options){path(), r, NULL}, &s, &error) == BT_OK, "%s",
                  error.message);
    return s;
}

static const peer_state *find_peer(const peer_state peers[2], char letter)
{
    return &peers[peers[0].id[0] != (uint8_t)letter];
}

static void check_version_1(void)
{
    registry *r = registry_new(&(registry_settings){0});
    store *s = open_store(r);
    ck_assert_uint_eq(registry_get_totals(r).completed, 9);
    swarm_counts counts;
    ck_assert(registry_scrape(r, (const uint8_t *)HASH, &counts));
    ck_assert_uint_eq(counts.completed, 4);
    peer_state peers[2];
    size_t total;
    ck_assert_uint_eq(registry_page_peers(r, (const uint8_t *)HASH, 0, peers, 2, &total), 2);
    char text[ENDPOINT_TEXT_SIZE];
    const peer_state *a = find_peer(peers, 'a');
    ck_assert_str_eq(endpoint_format(&a->address, text), "192.0.2.1:6881");
    ck_assert(a->key == 77 && a->completed && a->uploaded == 10 && a->downloaded == 20);
    const peer_state *b = find_peer(peers, 'b');
    ck_assert_str_eq(endpoint_format(&b->address, text), "192.0.2.2:6882");
    ck_assert(b->key == 5 && b->uploaded == 1 && b->downloaded == 2 && b->left == 3);
    history_series series;
    history_read(store_history(s), HISTORY_HOUR, wall_clock_now() / SECOND_MS, &series);
    uint64_t completed = 0;
    for (size_t i = 0; i < series.count; i++)
        completed += series.buckets[i].completed;
    ck_assert_uint_eq(completed, 4);
    ck_assert_int_eq(store_close(s, NULL), BT_OK);
    registry_free(r);
}

START_TEST(a_version_1_database_opens_and_its_journal_folds)
{
    execute(VERSION_1);
    check_version_1();
    execute("DELETE FROM journal");
    check_version_1();
}

static void check_refused(const char *reason)
{
    buffer before = test_read_file(path());
    registry *r = registry_new(&(registry_settings){0});
    store *s;
    bt_error error;
    ck_assert_int_eq(store_open(&(store_options){path(), r, NULL}, &s, &error), BT_CONFLICT);
    ck_assert_msg(strstr(error.message, reason), "%s", error.message);
    buffer after = test_read_file(path());
    ck_assert(after.size == before.size && memcmp(after.data, before.data, after.size) == 0);
    ck_assert_int_ne(access(test_path("tracker.db-wal"), F_OK), 0);
    buffer_free(&before);
    buffer_free(&after);
    registry_free(r);
}

static const char *const SPOILERS[][2] = {
    {"PRAGMA journal_mode = WAL; PRAGMA user_version = 1000", "newer"},
    {"PRAGMA application_id = 0", "not a tracker's"},
    {"DROP TABLE history", "damaged"},
    {"UPDATE peer_states SET peer_id = x'00'", "damaged"},
    {"UPDATE journal SET changes = substr(changes, 1, 30)", "damaged"},
};

START_TEST(a_file_that_is_not_ours_to_write_stays_untouched)
{
    execute(VERSION_1);
    execute(SPOILERS[_i][0]);
    check_refused(SPOILERS[_i][1]);
}

START_TEST(a_cut_file_and_a_text_file_stay_untouched)
{
    execute(VERSION_1);
    ck_assert_int_eq(truncate(path(), 10000), 0);
    check_refused("damaged");
    test_write_file(path(), span_of_text("my notes\n"));
    check_refused("not a tracker's");
}

enum {
    MODEL_PEERS = 50000, /* in one torrent, so that it takes more than one fold */
    MODEL_CHANGES = 150000,
};

static change change_of(uint32_t number, wall_ms at, bool is_gone)
{
    change c = {.kind = is_gone ? CHANGE_PEER_GONE : CHANGE_PEER, .at = at};
    c.info_hash[0] = number % 64 == 0 ? number / 64 % 256 : 0;
    store_u32(c.peer.id, number / 2);
    endpoint_from_ip(number % 2 ? "2001:db8::1" : "192.0.2.1", 1, &c.peer.address);
    c.peer.source[15] = 1;
    c.peer.key = number;
    c.peer.left = INT64_MAX - at;
    return c;
}

/* The context holds each peer's last time, or 0. */
static void apply_to_model(void *context, const change *c)
{
    wall_ms *model = context;
    if (c->kind != CHANGE_PEER && c->kind != CHANGE_PEER_GONE)
        return;
    uint32_t number = 2 * load_u32(c->peer.id) + !endpoint_is_v4(&c->peer.address);
    REQUIRE(c->kind == CHANGE_PEER_GONE || (c->peer.key == number && c->peer.source[15] == 1 &&
                                            c->peer.left == (uint64_t)(INT64_MAX - c->at)));
    model[number] = c->kind == CHANGE_PEER ? c->at : 0;
}

static void check_stored(database *d, const wall_ms *model, size_t journal_count)
{
    wall_ms *stored = memory_new(MODEL_PEERS, sizeof *stored);
    journal replayed = {0};
    tables_read_changes(d, apply_to_model, stored);
    journal_replay(&replayed, d, apply_to_model, stored);
    ck_assert(memcmp(stored, model, MODEL_PEERS * sizeof *model) == 0);
    ck_assert_uint_eq(replayed.stored, journal_count);
    free(stored);
}

static void load_nothing(database *d, void *context)
{
    (void)d, (void)context;
}

static void commit_staged(journal *j, database *d)
{
    database_begin(d);
    journal_append(j, d);
    ck_assert(database_commit(d));
    journal_confirm(j);
}

START_TEST(tables_and_journal_hold_the_last_state_however_much_is_folded)
{
    database *d;
    ck_assert_int_eq(database_open(path(), load_nothing, NULL, &d, NULL), BT_OK);
    wall_ms *model = memory_new(MODEL_PEERS, sizeof *model);
    journal j = {0};
    rng random = test_rng();
    for (wall_ms at = 1; at <= MODEL_CHANGES; at++) {
        change c = change_of(rng_below(&random, MODEL_PEERS), at, rng_below(&random, 4) == 0);
        apply_to_model(model, &c);
        journal_stage(&j, &c);
        if (at % 5000 == 0)
            commit_staged(&j, d);
        if (at % (MODEL_CHANGES / 2) != 0)
            continue;
        size_t before = j.stored;
        check_stored(d, model, before);
        ck_assert(journal_fold_due(&j, d, NEVER));
        ck_assert(j.stored > 0 && j.stored < before);
        check_stored(d, model, j.stored);
    }
    ck_assert(journal_fold_all(&j, d));
    check_stored(d, model, 0);
    free(model);
    database_close(d);
}

START_TEST(an_expired_torrent_leaves_the_tables)
{
    execute(VERSION_1);
    registry *r = registry_new(&(registry_settings){0});
    store *s = open_store(r);
    registry_expire(r, wall_clock_now());
    ck_assert_int_eq(store_close(s, NULL), BT_OK);
    registry_free(r);
    execute("CREATE TABLE proof (count CHECK (count = 0)); INSERT INTO proof"
            " SELECT count(*) FROM torrents UNION SELECT count(*) FROM peer_states");
}

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_version_1_database_opens_and_its_journal_folds);
    tcase_add_loop_test(tests, a_file_that_is_not_ours_to_write_stays_untouched, 0,
                        COUNT_OF(SPOILERS));
    tcase_add_test(tests, a_cut_file_and_a_text_file_stay_untouched);
    tcase_add_test(tests, tables_and_journal_hold_the_last_state_however_much_is_folded);
    tcase_add_test(tests, an_expired_torrent_leaves_the_tables);
}
