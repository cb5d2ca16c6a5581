/* What the state folder keeps, and what it withstands. */
#include "base/memory.h"
#include "collection/keeper.h"

#include <signal.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

/* Every later version must open these as they stand. */
static const char VERSION_1_INDEX[] =
    "{\"version\":1,\"folder\":\"/srv/new\",\"last_id\":9,\"upload_limited\":true,"
    "\"upload_limit\":5000,\"download_limited\":false,\"download_limit\":7000,\"ratio_mode\":1,"
    "\"ratio_goal\":1.5,\"idle_mode\":2,\"idle_goal\":60.0,\"time_mode\":2,\"time_goal\":9.0,"
    "\"queue_enabled\":true,\"queue_size\":3,\"stall_seconds\":40,\"start_paused\":true,"
    "\"downloaded\":11,\"uploaded\":12,\"torrents_added\":9,\"seconds_active\":14,\"runs\":2,"
    "\"queue\":[[7,0],[4,8000]]}\n";
static const char VERSION_1_MAGNET[] =
    "{\"version\":1,\"folder_hex\":\"2fff\",\"info_hash\":"
    "\"c12fe1c06bba254a9dc9f519b335aa7c1367a88a\",\"magnet\":"
    "\"magnet:?xt=urn:btih:c12fe1c06bba254a9dc9f519b335aa7c1367a88a&dn=later\"}\n";
static const char VERSION_1_ENTRY[] =
    "{\"version\":1,\"folder\":\"/srv/old\",\"has_metadata\":true,\"started\":false,"
    "\"forced\":false,\"finished\":true,\"upload_limited\":false,\"upload_limit\":1,"
    "\"download_limited\":true,\"download_limit\":2,\"ratio_mode\":1,\"ratio_goal\":3.0,"
    "\"idle_mode\":0,\"idle_goal\":0.0,\"time_mode\":2,\"time_goal\":0.0,\"downloaded\":5,"
    "\"uploaded\":15,\"corrupt\":1,\"download_ms\":100,\"seed_ms\":2000,\"added_date\":1000,"
    "\"started_date\":1001,\"done_date\":1002,\"activity_date\":1003,\"labels\":[\"tv\"],"
    "\"info_hash\":\"e0dee08937968b066adf785f4f5ca79cc0f6a3d8\",\"priorities\":\"3\",\"pieces\":"
    "\"80\"}\n";
static const char VERSION_1_TORRENT[] =
    "d4:infod6:lengthi5e4:name3:old12:piece lengthi16384e6:pieces20:01234567890123456789ee";

static const test_file FILES[] = {{"a", 32 * KIB, false}, {"b", 32 * KIB, false}};
static const bt_entry_options PAUSED = {.start = BT_START_PAUSED};
static test_torrent torrents[2];

static void set_up(void)
{
    torrents[0] = test_torrent_build((torrent_recipe){.files = FILES, .file_count = 2});
    torrents[1] = test_torrent_build((torrent_recipe){.name = "other", .length = KIB});
}

static void tear_down(void)
{
    test_torrent_free(&torrents[0]);
    test_torrent_free(&torrents[1]);
}

static void write_state(const char *name, const char *text)
{
    test_write_file(test_path("state/%s", name), span_of_text(text));
}

static void assert_state(const char *name, const char *text)
{
    buffer found = test_read_file(test_path("state/%s", name));
    ck_assert_str_eq(buffer_text(&found), text);
    buffer_free(&found);
}

static struct stat stamp(const char *name)
{
    struct stat about;
    ck_assert_int_eq(stat(test_path("state/%s", name), &about), 0);
    return about;
}

static bt_status try_to_open(void)
{
    bt_session *session = keeper_session();
    bt_collection_options options = keeper_options();
    bt_collection *collection;
    bt_status status = bt_collection_open(session, &options, &collection, NULL);
    bt_session_close(session);
    return status;
}

START_TEST(version_1_opens_and_is_written_back_whole)
{
    write_state("collection.json", VERSION_1_INDEX);
    write_state("entry-4.json", VERSION_1_ENTRY);
    write_state("entry-4.torrent", VERSION_1_TORRENT);
    write_state("entry-7.json", VERSION_1_MAGNET);
    keeper *k = keeper_start(keeper_options());
    ck_assert_int_eq(bt_collection_set_labels(k->collection, 7, NULL, 0, NULL), BT_OK);
    bt_collection_configure_entry(k->collection, 4, &(bt_entry_settings){0}, 0, NULL);
    k = keeper_restart(k);
    bt_entry *old = bt_collection_entry(k->collection, 4);
    bt_entry *magnet = bt_collection_entry(k->collection, 7);
    ck_assert(old && magnet);
    ck_assert_str_eq(old->labels[0], "tv");
    ck_assert(old->status == BT_ENTRY_FINISHED && old->queue_position == 1 && old->ratio == 3);
    ck_assert(old->stats.seed_ms == 8000 && old->stats.done_size == 5 && old->done_date == 1002);
    ck_assert(old->settings.download_limit.enabled && old->settings.goals[0].value == 3);
    ck_assert_str_eq(magnet->folder, "/\xff");
    ck_assert_str_eq(magnet->name, "later");
    bt_settings settings;
    bt_collection_settings(k->collection, &settings);
    ck_assert_str_eq(settings.folder, "/srv/new");
    ck_assert(settings.queue_size == 3 && settings.upload_limit.rate == 5000);
    ck_assert_uint_eq(keeper_statistics(k).cumulative.runs, 4);
    ck_assert_uint_eq(keeper_add(k, &torrents[0], (bt_entry_options){0}), 10);
    ck_assert_int_eq(keeper_entry(k, 10).status, BT_ENTRY_PAUSED);
    free(old);
    free(magnet);
    keeper_stop(k);
}
END_TEST

START_TEST(what_is_flushed_survives_a_kill)
{
    const bt_priority priorities[] = {BT_PRIORITY_SKIP, BT_PRIORITY_HIGH};
    bt_collection_options options = keeper_options();
    pid_t child = fork();
    if (child == 0) {
        keeper *k = keeper_start(options);
        bt_entry_id id = keeper_add(k, &torrents[0], PAUSED);
        bt_collection_set_priorities(k->collection, id, priorities, 2, NULL);
        keeper_act(k, keeper_add(k, &torrents[1], PAUSED), BT_ACTION_REMOVE);
        bt_collection_flush(k->collection, NULL);
        raise(SIGKILL);
    }
    ck_assert_int_eq(waitpid(child, NULL, 0), child);
    keeper *k = keeper_start(keeper_options());
    ck_assert_uint_eq(bt_collection_find(k->collection, torrents[0].facts->info_hash_hex), 1);
    size_t count;
    bt_file_stats *files = bt_torrent_files(k->session, keeper_entry(k, 1).torrent, &count);
    ck_assert(files[0].priority == priorities[0] && files[1].priority == priorities[1]);
    ck_assert_uint_eq(keeper_add(k, &torrents[1], PAUSED), 3);
    free(files);
    keeper_stop(k);
}
END_TEST

START_TEST(overrides_beat_stored_settings_and_bad_values_change_nothing)
{
    write_state("collection.json", VERSION_1_INDEX);
    bt_collection_options options = keeper_options();
    options.overrides = BT_SET_QUEUE_SIZE;
    keeper *k = keeper_start(options);
    bt_settings settings = {.queue_size = 1, .goals[0].value = -1};
    ck_assert_int_eq(bt_collection_configure(k->collection, &settings,
                                             BT_SET_QUEUE_SIZE | BT_SET_GOAL_VALUE, NULL),
                     BT_INVALID);
    bt_collection_settings(k->collection, &settings);
    ck_assert(settings.queue_size == options.settings.queue_size && settings.stall_seconds == 40);
    bt_entry_id id = keeper_add(k, &torrents[0], PAUSED);
    const char *labels[] = {"a", "a", "\xff"};
    ck_assert_int_eq(bt_collection_set_labels(k->collection, id, labels, 2, NULL), BT_OK);
    ck_assert_int_eq(bt_collection_set_labels(k->collection, id, labels, 3, NULL), BT_INVALID);
    ck_assert_uint_eq(keeper_entry(k, id).label_count, 1);
    keeper_stop(k);
}
END_TEST

START_TEST(a_damaged_file_costs_no_other_and_is_kept)
{
    static const char *const DAMAGED[] = {"entry-1.json", "entry-1.torrent", "collection.json"};
    keeper *k = keeper_start(keeper_options());
    keeper_add(k, &torrents[0], PAUSED);
    keeper_add(k, &torrents[1], PAUSED);
    keeper_stop(k);
    write_state(DAMAGED[_i], "{\"vers");
    k = keeper_start(keeper_options());
    bool is_index = _i == 2;
    ck_assert_uint_eq(keeper_statistics(k).torrents, is_index ? 2 : 1);
    ck_assert_uint_eq(keeper_statistics(k).damaged, is_index ? 0 : 1);
    if (!is_index)
        ck_assert_uint_eq(keeper_add(k, &torrents[0], PAUSED), 3);
    keeper_stop(k);
    assert_state(is_index ? "collection.json.damaged1" : DAMAGED[_i], "{\"vers");
}
END_TEST

START_TEST(a_newer_version_is_refused_untouched)
{
    const char *name = _i ? "entry-1.json" : "collection.json";
    write_state("collection.json", "damaged");
    write_state(name, "{\"version\":2}");
    ck_assert_int_eq(try_to_open(), BT_INVALID);
    assert_state(name, "{\"version\":2}");
    ck_assert_int_ne(access(test_path("state/collection.json.damaged1"), F_OK), 0);
}
END_TEST

START_TEST(the_state_is_locked_private_and_left_alone_while_idle)
{
    keeper *k = keeper_start(keeper_options());
    ck_assert_int_eq(try_to_open(), BT_CONFLICT);
    test_torrent_write_payload(&torrents[0], test_path("drive/downloads"));
    bt_entry_id id = keeper_add(k, &torrents[0], (bt_entry_options){0});
    keeper_await(k, id, BT_ENTRY_SEEDING);
    ck_assert_int_eq(bt_collection_flush(k->collection, NULL), BT_OK);
    ck_assert_uint_eq((stamp(".").st_mode | stamp("entry-1.torrent").st_mode) & 077, 0);
    struct timespec before = stamp(".").st_mtim;
    keeper_assert_steady(k, id, BT_ENTRY_SEEDING);
    ck_assert_int_eq(bt_collection_flush(k->collection, NULL), BT_OK);
    struct timespec after = stamp(".").st_mtim;
    ck_assert(before.tv_sec == after.tv_sec && before.tv_nsec == after.tv_nsec);
    keeper_stop(k);
}
END_TEST

START_TEST(a_full_state_disk_is_reported_and_outlasted)
{
    enum {
        FILE_COUNT = 1000
    };
    static char names[FILE_COUNT][100];
    static test_file files[FILE_COUNT];
    for (int i = 0; i < FILE_COUNT; i++) {
        snprintf(names[i], sizeof names[i], "%090d", i);
        files[i] = (test_file){names[i], 1, false};
    }
    test_torrent large =
        test_torrent_build((torrent_recipe){.files = files, .file_count = FILE_COUNT});
    keeper *k = keeper_start(keeper_options());
    keeper_add(k, &torrents[1], PAUSED);
    keeper_limit_files(64 * KIB);
    bt_entry_id id = keeper_add(k, &large, PAUSED);
    ck_assert_int_eq(bt_collection_flush(k->collection, NULL), BT_DISK_FULL);
    keeper_assert_steady(k, id, BT_ENTRY_PAUSED);
    ck_assert_int_eq(keeper_statistics(k).state_error.status, BT_DISK_FULL);
    ck_assert_uint_eq(k->errors, 1);
    if (_i) {
        keeper_limit_files(0);
        UNTIL(keeper_statistics(k).state_error.status == BT_OK);
    }
    k = keeper_restart(k);
    keeper_limit_files(0);
    ck_assert_uint_eq(keeper_statistics(k).torrents, _i ? 2 : 1);
    ck_assert_uint_eq(keeper_statistics(k).damaged, 0);
    keeper_stop(k);
    test_torrent_free(&large);
}
END_TEST

START_TEST(many_seeds_come_back_without_hashing)
{
    enum {
        SEED_COUNT = 100
    };
    keeper *k = keeper_start(keeper_options());
    for (uint64_t i = 1; i <= SEED_COUNT; i++) {
        char name[16];
        snprintf(name, sizeof name, "%d", (int)i);
        test_torrent t =
            test_torrent_build((torrent_recipe){.name = name, .length = KIB, .seed = i});
        test_torrent_write_payload(&t, test_path("drive/downloads"));
        keeper_add(k, &t, (bt_entry_options){0});
        test_torrent_free(&t);
    }
    for (bt_entry_id id = 1; id <= SEED_COUNT; id++)
        keeper_await(k, id, BT_ENTRY_SEEDING);
    UNTIL(k->hashed == SEED_COUNT);
    k = keeper_restart(k);
    for (bt_entry_id id = 1; id <= SEED_COUNT; id++)
        UNTIL(keeper_logged(k, id, "by hashing"));
    ck_assert_uint_eq(k->hashed, 0);
    ck_assert_uint_eq(keeper_statistics(k).active, SEED_COUNT);
    keeper_stop(k);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, version_1_opens_and_is_written_back_whole);
    tcase_add_test(tests, what_is_flushed_survives_a_kill);
    tcase_add_test(tests, overrides_beat_stored_settings_and_bad_values_change_nothing);
    tcase_add_loop_test(tests, a_damaged_file_costs_no_other_and_is_kept, 0, 3);
    tcase_add_loop_test(tests, a_newer_version_is_refused_untouched, 0, 2);
    tcase_add_test(tests, the_state_is_locked_private_and_left_alone_while_idle);
    tcase_add_loop_test(tests, a_full_state_disk_is_reported_and_outlasted, 0, 2);
    tcase_add_test(tests, many_seeds_come_back_without_hashing);
}
