/* The queue, the goals, and what happens when a disk fills or goes away. */
#include "base/memory.h"
#include "collection/keeper.h"

#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

static test_torrent torrents[3];
static node *seeder;
static const char *seeder_address;
static bt_collection_options options;
static keeper *k;

static void set_up(void)
{
    static const char *const NAMES[] = {"a", "b", "c"};
    for (size_t i = 0; i < COUNT_OF(torrents); i++)
        torrents[i] = test_torrent_build(
            (torrent_recipe){.name = NAMES[i], .length = i ? 64 * KIB : 512 * KIB, .seed = i + 1});
    seeder = node_start();
    seeder_address = node_address(seeder);
    options = keeper_options();
}

static void tear_down(void)
{
    keeper_stop(k);
    node_stop(seeder);
    for (size_t i = 0; i < COUNT_OF(torrents); i++)
        test_torrent_free(&torrents[i]);
}

static void start_beside_seeder(void)
{
    share_seed(seeder, &torrents[0]);
    options.torrent.peers = &seeder_address;
    options.torrent.peer_count = 1;
    k = keeper_start(options);
}

static bt_entry_id add(size_t index)
{
    return keeper_add(k, &torrents[index], (bt_entry_options){0});
}

static bt_entry_id add_seed(size_t index)
{
    test_torrent_write_payload(&torrents[index], options.settings.folder);
    bt_entry_id id = add(index);
    keeper_await(k, id, BT_ENTRY_SEEDING);
    return id;
}

START_TEST(the_queue_starts_downloads_in_its_order)
{
    options.settings.queue_size = 1;
    k = keeper_start(options);
    bt_entry_id first = add(0);
    keeper_await(k, first, BT_ENTRY_DOWNLOADING);
    bt_entry_id second = add(1);
    bt_entry_id third = add(2);
    keeper_act(k, third, BT_ACTION_QUEUE_UP);
    ck_assert_uint_eq(keeper_entry(k, second).queue_position, 2);
    keeper_assert_steady(k, third, BT_ENTRY_QUEUED);
    ck_assert_int_ne(access(test_path("drive/downloads/c"), F_OK), 0);
    keeper_act(k, first, BT_ACTION_PAUSE);
    ck_assert_int_eq(keeper_entry(k, first).status, BT_ENTRY_PAUSED);
    keeper_await(k, third, BT_ENTRY_DOWNLOADING);
    ck_assert_int_eq(keeper_entry(k, second).status, BT_ENTRY_QUEUED);
    keeper_act(k, second, BT_ACTION_START_NOW);
    keeper_await(k, second, BT_ENTRY_DOWNLOADING);
    UNTIL(keeper_entry(k, first).stats.state == BT_STATE_PAUSED);
}
END_TEST

START_TEST(a_stuck_download_gives_up_its_place_and_a_seed_needs_none)
{
    options.settings.queue_size = 1;
    k = keeper_start(options);
    bt_entry_id stuck = add(0);
    bt_entry_id next = add(1);
    add_seed(2);
    ck_assert_int_eq(keeper_entry(k, next).status, BT_ENTRY_QUEUED);
    bt_collection_configure(k->collection, &(bt_settings){.stall_seconds = 1}, BT_SET_STALL_SECONDS,
                            NULL);
    keeper_await(k, next, BT_ENTRY_DOWNLOADING);
    ck_assert_int_eq(keeper_entry(k, stuck).status, BT_ENTRY_DOWNLOADING);
}
END_TEST

START_TEST(a_global_goal_ends_seeding_unless_a_torrent_has_none)
{
    k = keeper_start(options);
    bt_entry_id follower = add_seed(0);
    bt_entry_id exempt = add_seed(1);
    bt_entry_settings own = {0};
    own.goals[_i].mode = BT_GOAL_NONE;
    bt_collection_configure_entry(k->collection, exempt, &own, BT_SET_GOAL_MODE << _i, NULL);
    options.settings.goals[_i] = (bt_goal){BT_GOAL_OWN, 0.05};
    bt_collection_configure(k->collection, &options.settings,
                            (BT_SET_GOAL_MODE | BT_SET_GOAL_VALUE) << _i, NULL);
    if (_i == BT_GOAL_RATIO) {
        keeper_assert_steady(k, follower, BT_ENTRY_SEEDING);
        char address[32];
        snprintf(address, sizeof address, "127.0.0.1:%u", bt_session_port(k->session));
        share_add(seeder, &torrents[0], (share_plan){.peers = {address}});
    }
    keeper_await(k, follower, BT_ENTRY_FINISHED);
    keeper_assert_steady(k, exempt, BT_ENTRY_SEEDING);
    k = keeper_restart(k);
    ck_assert_int_eq(keeper_entry(k, follower).status, BT_ENTRY_FINISHED);
    keeper_act(k, follower, BT_ACTION_START);
    keeper_await(k, follower, BT_ENTRY_SEEDING);
    ck_assert_int_eq(keeper_entry(k, follower).settings.goals[_i].mode,
                     _i == BT_GOAL_IDLE ? BT_GOAL_GLOBAL : BT_GOAL_NONE);
}
END_TEST

START_TEST(a_magnet_keeps_its_metadata_and_totals_and_a_restart_hashes_nothing)
{
    share_seed(seeder, &torrents[0]);
    k = keeper_start(options);
    char *link = memory_format("magnet:?xt=urn:btih:%s&x.pe=%s", torrents[0].facts->info_hash_hex,
                               seeder_address);
    bt_source source = {0};
    ck_assert_int_eq(bt_magnet_parse(link, &source.magnet, NULL), BT_OK);
    bt_entry_id id;
    bt_entry_id again;
    bt_entry_options paused = {.start = BT_START_PAUSED};
    ck_assert_int_eq(bt_collection_add(k->collection, &source, &paused, &id, NULL), BT_OK);
    ck_assert_int_eq(bt_collection_add(k->collection, &source, NULL, &again, NULL), BT_DUPLICATE);
    ck_assert_uint_eq(again, id);
    k = keeper_restart(k);
    keeper_act(k, id, BT_ACTION_START);
    keeper_await(k, id, BT_ENTRY_SEEDING);
    k = keeper_restart(k);
    bt_entry entry = keeper_entry(k, id);
    ck_assert(entry.has_metadata && entry.done_date > 0 && entry.activity_date > 0);
    ck_assert_uint_eq(entry.stats.downloaded, 512 * KIB);
    ck_assert_uint_eq(keeper_statistics(k).cumulative.downloaded, 512 * KIB);
    ck_assert_uint_eq(keeper_statistics(k).current.downloaded, 0);
    UNTIL(keeper_logged(k, id, "by hashing"));
    ck_assert_uint_eq(k->hashed, 0);
    bt_magnet_free(source.magnet);
    free(link);
}
END_TEST

START_TEST(a_deleted_torrent_can_be_added_again_at_once)
{
    start_beside_seeder();
    bt_entry_id id = add_seed(0);
    for (int round = 0; round < 3; round++) {
        keeper_act(k, id, BT_ACTION_DELETE);
        ck_assert_ptr_null(bt_collection_entry(k->collection, id));
        bt_entry_id next = add(0);
        ck_assert_uint_gt(next, id);
        id = next;
    }
    keeper_await(k, id, BT_ENTRY_SEEDING);
    ck_assert_uint_eq(keeper_entry(k, id).stats.downloaded, 512 * KIB);
    test_torrent_assert_payload(&torrents[0], options.settings.folder);
}
END_TEST

START_TEST(a_full_disk_is_told_once_and_outlasted)
{
    start_beside_seeder();
    keeper_limit_files(128 * KIB);
    bt_entry_id id = add(0);
    keeper_await(k, id, BT_ENTRY_FAILED);
    keeper_assert_steady(k, id, BT_ENTRY_FAILED);
    ck_assert(keeper_entry(k, id).retrying);
    ck_assert_int_eq(keeper_entry(k, id).stats.error.status, BT_DISK_FULL);
    ck_assert_uint_eq(k->errors, 1);
    ck_assert_uint_eq(keeper_logged(k, id, "file size limit"), 1);
    keeper_limit_files(0);
    keeper_await(k, id, BT_ENTRY_SEEDING);
    test_torrent_assert_payload(&torrents[0], options.settings.folder);
}
END_TEST

START_TEST(a_missing_drive_costs_nothing_until_a_verify)
{
    k = keeper_start(options);
    bt_entry_id id = add_seed(0);
    keeper_stop(k);
    ck_assert_int_eq(rename(test_path("drive"), test_path("away")), 0);
    ck_assert_int_eq(mkdir(test_path("drive"), 0700), 0);
    k = keeper_restart(keeper_start(options));
    keeper_await(k, id, BT_ENTRY_FAILED);
    keeper_assert_steady(k, id, BT_ENTRY_FAILED);
    ck_assert_uint_eq(keeper_entry(k, id).stats.done_size, 512 * KIB);
    ck_assert_uint_eq(keeper_logged(k, id, "missing"), 1);
    if (_i) {
        keeper_act(k, id, BT_ACTION_VERIFY);
        keeper_await(k, id, BT_ENTRY_DOWNLOADING);
        ck_assert_uint_eq(keeper_entry(k, id).stats.done_size, 0);
    } else {
        /* Only an empty folder can be replaced. */
        ck_assert_int_eq(rename(test_path("away"), test_path("drive")), 0);
        keeper_await(k, id, BT_ENTRY_SEEDING);
    }
}
END_TEST

START_TEST(verify_leaves_a_paused_torrent_paused)
{
    k = keeper_start(options);
    bt_entry_id id = add_seed(1);
    keeper_act(k, id, BT_ACTION_PAUSE);
    UNTIL(keeper_entry(k, id).stats.state == BT_STATE_PAUSED);
    ck_assert_int_eq(truncate(test_path("drive/downloads/b"), 32 * KIB), 0);
    keeper_act(k, id, BT_ACTION_VERIFY);
    keeper_await(k, id, BT_ENTRY_PAUSED);
    ck_assert_uint_eq(keeper_entry(k, id).stats.done_size, 32 * KIB);
}
END_TEST

START_TEST(a_file_selected_later_is_fetched)
{
    start_beside_seeder();
    const bt_priority skip = BT_PRIORITY_SKIP;
    const bt_priority high = BT_PRIORITY_HIGH;
    bt_entry_id id =
        keeper_add(k, &torrents[0], (bt_entry_options){.priorities = &skip, .priority_count = 1});
    keeper_await(k, id, BT_ENTRY_SEEDING);
    ck_assert_int_eq(bt_collection_set_priorities(k->collection, id, &high, 0, NULL), BT_INVALID);
    ck_assert_int_eq(bt_collection_set_priorities(k->collection, id, &high, 1, NULL), BT_OK);
    UNTIL(keeper_entry(k, id).done_date > 0);
    test_torrent_assert_payload(&torrents[0], options.settings.folder);
}
END_TEST

START_TEST(an_adopted_torrent_is_listed_and_obeys)
{
    options.state_folder = NULL;
    options.settings.queue_size = 0;
    k = keeper_start(options);
    bt_torrent_options own = bt_torrent_defaults();
    own.folder = test_path("own");
    bt_torrent_id torrent;
    bt_entry_id id;
    bt_source source = {.metainfo = torrents[1].metainfo};
    ck_assert_int_eq(bt_torrent_add(k->session, source.metainfo, &own, &torrent, NULL), BT_OK);
    ck_assert_int_eq(bt_collection_adopt(k->collection, torrent, &source, own.folder, &id, NULL),
                     BT_OK);
    keeper_await(k, id, BT_ENTRY_DOWNLOADING);
    keeper_act(k, id, BT_ACTION_PAUSE);
    UNTIL(keeper_entry(k, id).stats.state == BT_STATE_PAUSED);
    keeper_act(k, id, BT_ACTION_START);
    keeper_await(k, id, BT_ENTRY_DOWNLOADING);
    bt_torrent_remove(k->session, torrent);
    UNTIL(keeper_statistics(k).torrents == 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, the_queue_starts_downloads_in_its_order);
    tcase_add_test(tests, a_stuck_download_gives_up_its_place_and_a_seed_needs_none);
    tcase_add_loop_test(tests, a_global_goal_ends_seeding_unless_a_torrent_has_none, 0,
                        BT_GOAL_COUNT);
    tcase_add_test(tests, a_magnet_keeps_its_metadata_and_totals_and_a_restart_hashes_nothing);
    tcase_add_test(tests, a_deleted_torrent_can_be_added_again_at_once);
    tcase_add_test(tests, a_full_disk_is_told_once_and_outlasted);
    tcase_add_loop_test(tests, a_missing_drive_costs_nothing_until_a_verify, 0, 2);
    tcase_add_test(tests, verify_leaves_a_paused_torrent_paused);
    tcase_add_test(tests, a_file_selected_later_is_fetched);
    tcase_add_test(tests, an_adopted_torrent_is_listed_and_obeys);
}
