/* A torrent's states: commands at any moment, holds, goals, failures, and why it is stuck. */
#include "base/memory.h"
#include "base/thread.h"
#include "discovery/mock_tracker.h"
#include "session/scripted_peer.h"

#include <stdio.h>
#include <unistd.h>

static test_torrent torrent;
static node *a, *b;

static void set_up(void)
{
    torrent = test_torrent_build((torrent_recipe){.length = 2 * MIB, .piece_length = 32 * KIB});
    a = node_start();
    b = node_start();
}

static void tear_down(void)
{
    node_stop(a);
    node_stop(b);
    test_torrent_free(&torrent);
}

/* Picks a moment; no test depends on how long this takes. */
static void dawdle(rng *random)
{
    usleep(rng_below(random, 1U << rng_below(random, 14)));
}

START_TEST(a_paused_download_goes_on_where_it_was)
{
    share s = share_add(a, &torrent, (share_plan){.options.strategy = BT_STRATEGY_SEQUENTIAL});
    share_await_state(s, BT_STATE_DOWNLOADING);
    scripted_peer p = scripted_call_as_seed(s);
    for (int i = 0; i < 8; i++)
        scripted_serve(&p, scripted_await(&p, WIRE_REQUEST).block);
    AWAIT(a, share_stats(s).pieces_done == 4);
    ck_assert(bt_torrent_pause(s.session, s.id));
    scripted_await_close(&p);
    share_await_state(s, BT_STATE_PAUSED);
    ck_assert_uint_eq(share_stats(s).pieces_done, 4);
    ck_assert(bt_torrent_resume(s.session, s.id));
    share_await_state(s, BT_STATE_DOWNLOADING);
    p = scripted_call_as_seed(s);
    scripted_serve_to_the_end(&p);
    share_await_payload(s);
    ck_assert_uint_eq(share_stats(s).downloaded, torrent.facts->total_size);
}
END_TEST

typedef struct {
    share share;
    rng random;
    pthread_t thread;
} meddler;

static void *meddle(void *argument)
{
    meddler *m = argument;
    share s = m->share;
    for (int i = 0; i < 200; i++) {
        size_t count;
        bt_torrent_stats stats;
        (rng_below(&m->random, 3) ? bt_torrent_resume : bt_torrent_pause)(s.session, s.id);
        bt_torrent_snapshot(s.session, s.id, &stats);
        free(bt_torrent_peers(s.session, s.id, &count));
        free(bt_torrent_trackers(s.session, s.id, &count));
        bt_session_set_limits(s.session, 0, rng_below(&m->random, 2) * MIB);
        dawdle(&m->random);
    }
    return NULL;
}

START_TEST(commands_from_many_threads_at_random_moments_lose_nothing)
{
    rng random = test_rng();
    share_seed(a, &torrent);
    share s = share_add(b, &torrent, (share_plan){.peers = {node_address(a)}});
    meddler meddlers[3];
    for (size_t i = 0; i < COUNT_OF(meddlers); i++) {
        meddlers[i] = (meddler){.share = s, .random = {rng_next(&random)}};
        ck_assert(thread_start(&meddlers[i].thread, "meddler", meddle, &meddlers[i]));
    }
    for (size_t i = 0; i < COUNT_OF(meddlers); i++)
        thread_join(meddlers[i].thread);
    bt_session_set_limits(s.session, 0, 0);
    bt_torrent_resume(s.session, s.id);
    share_await_payload(s);
    ck_assert_uint_eq(node_logged(b, "failed its hash"), 0);
}
END_TEST

START_TEST(a_torrent_removed_at_random_moments_can_be_added_again)
{
    rng random = test_rng();
    share_seed(a, &torrent);
    const char *address = node_address(a);
    share s = share_add(b, &torrent, (share_plan){.peers = {address}});
    bt_torrent_options options = bt_torrent_defaults();
    options.folder = s.folder;
    options.peers = &address;
    options.peer_count = 1;
    for (size_t removals = 1; removals <= 30; removals++) {
        dawdle(&random);
        ck_assert(bt_torrent_remove(s.session, s.id));
        bt_torrent_resume(s.session, s.id);
        AWAIT(b, node_events(b, BT_EVENT_REMOVED) == removals);
        ck_assert(!bt_torrent_pause(s.session, s.id));
        bt_error error;
        ck_assert_int_eq(bt_torrent_add(s.session, torrent.metainfo, &options, &s.id, &error),
                         BT_OK);
    }
    share_await_payload(s);
}
END_TEST

START_TEST(a_session_closes_in_time_at_random_moments)
{
    rng random = test_rng();
    share_seed(a, &torrent);
    for (int i = 0; i < 20; i++) {
        node *n = node_start();
        share s = share_add(n, &torrent, (share_plan){.to = i, .peers = {node_address(a)}});
        dawdle(&random);
        if (i % 3 == 0)
            bt_torrent_pause(s.session, s.id);
        ck_assert_int_lt(node_stop(n), 2000);
    }
}
END_TEST

START_TEST(silent_trackers_and_peers_do_not_hold_up_closing)
{
    mock_tracker *tracker = mock_tracker_start(0);
    mock_tracker_hold(tracker, true);
    test_torrent tracked =
        test_torrent_build((torrent_recipe){.length = MIB, .tracker = mock_tracker_url(tracker)});
    scripted_listener listener = scripted_listen();
    node *n = node_start();
    share s = share_add(
        n, &tracked,
        (share_plan){.complete = true, .peers = {listener.address}, .options.seed = true});
    scripted_peer dialled = scripted_accept(&listener, &tracked);
    scripted_peer half_open = scripted_connect(s);
    scripted_write(&half_open, span_of_text("\023Bit"));
    scripted_peer deaf = scripted_call_as_leecher(s);
    for (uint32_t i = 0; i < 1000; i++)
        scripted_send_about(&deaf, WIRE_REQUEST, (block){i % 64, 0, WIRE_BLOCK_SIZE});
    AWAIT(n, mock_tracker_count(tracker) == 1);
    ck_assert_int_lt(node_stop(n), 2000);
    scripted_await_close(&dialled);
    scripted_await_close(&half_open);
    scripted_await_close(&deaf);
    close(listener.fd);
    mock_tracker_stop(tracker);
    test_torrent_free(&tracked);
}
END_TEST

START_TEST(duplicates_and_senseless_options_are_refused)
{
    share s = share_add(a, &torrent, (share_plan){0});
    bt_torrent_options options = bt_torrent_defaults();
    options.folder = s.folder;
    bt_torrent_id id;
    bt_error error;
    ck_assert_int_eq(bt_torrent_add(s.session, torrent.metainfo, &options, &id, &error),
                     BT_DUPLICATE);
    ck_assert_uint_eq(id, s.id);
    options.seed_ratio = -1;
    ck_assert_int_eq(bt_torrent_add(node_session(b), torrent.metainfo, &options, &id, &error),
                     BT_INVALID);
}
END_TEST

START_TEST(nothing_is_requested_until_enough_seeders_are_here)
{
    share s = share_add(a, &torrent, (share_plan){.options.wait_seeders = 2});
    share_await_state(s, BT_STATE_WAITING);
    scripted_peer first = scripted_call_as_seed(s);
    block requests[1];
    ck_assert_uint_eq(scripted_collect_requests(&first, requests, 1), 0);
    scripted_peer second = scripted_call(s);
    scripted_say(&second, WIRE_HAVE_ALL);
    scripted_serve_to_the_end(&first);
    share_await_payload(s);
    scripted_close(&second);
}
END_TEST

START_TEST(nobody_is_served_until_enough_leechers_are_here)
{
    share s =
        share_add(a, &torrent,
                  (share_plan){.complete = true,
                               .options = {.seed = true, .wait_leechers = 2, .wait_seeders = 5}});
    share_await_state(s, BT_STATE_WAITING);
    scripted_peer first = scripted_call(s);
    scripted_say(&first, WIRE_INTERESTED);
    scripted_send_about(&first, WIRE_REQUEST, (block){0, 0, 100});
    scripted_await(&first, WIRE_REJECT);
    share_await_payload(share_add(b, &torrent, (share_plan){.peers = {node_address(a)}}));
    scripted_await(&first, WIRE_UNCHOKE);
    scripted_close(&first);
}
END_TEST

START_TEST(seeding_ends_at_its_ratio_with_the_leecher_complete)
{
    share s = share_add(a, &torrent,
                        (share_plan){.complete = true, .options = {.seed = true, .seed_ratio = 1}});
    share_await_state(s, BT_STATE_SEEDING);
    share_await_payload(share_add(b, &torrent, (share_plan){.peers = {node_address(a)}}));
    share_await_state(s, BT_STATE_FINISHED);
    ck_assert_uint_eq(share_stats(s).uploaded, torrent.facts->total_size);
}
END_TEST

START_TEST(seeding_after_a_download_ends_at_its_time)
{
    share_seed(a, &torrent);
    share s = share_add(
        b, &torrent,
        (share_plan){.peers = {node_address(a)}, .options = {.seed = true, .seed_time_ms = 100}});
    share_await_state(s, BT_STATE_FINISHED);
    ck_assert_int_ge(share_stats(s).seed_ms, 100);
}
END_TEST

START_TEST(a_stall_is_a_failure_that_says_why)
{
    share s = share_add(a, &torrent, (share_plan){.options.stall_timeout_ms = 100});
    for (size_t stalls = 1; stalls <= 2; stalls++) {
        AWAIT(a, node_logged(a, "state: failed") == stalls);
        bt_error error = share_stats(s).error;
        ck_assert_int_eq(error.status, BT_STALLED);
        ck_assert_ptr_nonnull(strstr(error.message, "no tracker"));
        bt_torrent_resume(s.session, s.id);
    }
}
END_TEST

static void await_stuck(share s, bt_stuck reason, const char *words)
{
    AWAIT(s.node, share_stats(s).stuck == reason);
    bt_torrent_stats stats = share_stats(s);
    ck_assert_msg(strstr(stats.stuck_text, words), "%s", stats.stuck_text);
}

/* All at once, since each takes seconds to show. */
START_TEST(every_way_of_being_stuck_is_named)
{
    mock_tracker *tracker = mock_tracker_start(0);
    mock_tracker_answer_text(tracker, "d14:failure reason7:go awaye");
    char closed[ENDPOINT_TEXT_SIZE];
    snprintf(closed, sizeof closed, "127.0.0.1:%u", mock_tracker_closed_port());
    test_torrent torrents[BT_STUCK_WAITING + 1];
    share shares[COUNT_OF(torrents)];
    for (bt_stuck i = BT_STUCK_TRACKERS_FAILED; i <= BT_STUCK_WAITING; i++) {
        const char *url = i == BT_STUCK_TRACKERS_FAILED ? mock_tracker_url(tracker) : NULL;
        torrents[i] =
            test_torrent_build((torrent_recipe){.length = 48 * KIB, .seed = i, .tracker = url});
        shares[i] = share_add(a, &torrents[i],
                              (share_plan){.peers = {i == BT_STUCK_UNREACHABLE ? closed : NULL},
                                           .options.wait_seeders = i == BT_STUCK_WAITING ? 2 : 0});
        AWAIT(a, node_logged(a, "state: ") == i);
    }
    scripted_peer peers[] = {scripted_call(shares[BT_STUCK_CHOKED]),
                             scripted_call(shares[BT_STUCK_MISSING_PIECES]),
                             scripted_call_as_seed(shares[BT_STUCK_SILENT]),
                             scripted_call_as_seed(shares[BT_STUCK_WAITING])};
    scripted_say(&peers[0], WIRE_HAVE_ALL);
    await_stuck(shares[BT_STUCK_TRACKERS_FAILED], BT_STUCK_TRACKERS_FAILED, "go away");
    await_stuck(shares[BT_STUCK_NO_PEERS], BT_STUCK_NO_PEERS, "no tracker");
    await_stuck(shares[BT_STUCK_UNREACHABLE], BT_STUCK_UNREACHABLE, "refused");
    await_stuck(shares[BT_STUCK_CHOKED], BT_STUCK_CHOKED, "choking us");
    await_stuck(shares[BT_STUCK_MISSING_PIECES], BT_STUCK_MISSING_PIECES, "3 pieces");
    await_stuck(shares[BT_STUCK_SILENT], BT_STUCK_SILENT, "1 peer ");
    await_stuck(shares[BT_STUCK_WAITING], BT_STUCK_WAITING, "1 of 2 seeders");

    scripted_say(&peers[0], WIRE_UNCHOKE);
    scripted_serve(&peers[0], scripted_await(&peers[0], WIRE_REQUEST).block);
    AWAIT(a, share_stats(shares[BT_STUCK_CHOKED]).stuck == BT_STUCK_NOT);
    for (size_t i = 0; i < COUNT_OF(peers); i++)
        scripted_close(&peers[i]);
    for (bt_stuck i = BT_STUCK_TRACKERS_FAILED; i <= BT_STUCK_WAITING; i++)
        test_torrent_free(&torrents[i]);
    mock_tracker_stop(tracker);
}
END_TEST

/* An open descriptor would go on reading the true bytes of a file that was only unlinked. */
START_TEST(a_file_that_vanishes_while_seeding_is_reported_and_not_served)
{
    share s = share_seed(a, &torrent);
    scripted_peer p = scripted_call_as_leecher(s);
    char *path = memory_format("%s/payload", s.folder);
    ck_assert_int_eq(truncate(path, 100), 0);
    if (_i)
        ck_assert_int_eq(unlink(path), 0);
    scripted_send_about(&p, WIRE_REQUEST, (block){0, 0, WIRE_BLOCK_SIZE});
    for (wire_message message; scripted_next(&p, &message);)
        ck_assert_int_ne(message.type, WIRE_PIECE);
    share_await_state(s, BT_STATE_FAILED);
    bt_error error = share_stats(s).error;
    ck_assert_int_eq(error.status, BT_DISK);
    ck_assert_ptr_nonnull(strstr(error.message, "payload"));

    test_torrent_write_payload(&torrent, s.folder);
    bt_torrent_resume(s.session, s.id);
    share_await_state(s, BT_STATE_SEEDING);
    ck_assert_int_eq(share_stats(s).error.status, BT_OK);
    scripted_close(&p);
    free(path);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, a_paused_download_goes_on_where_it_was);
    tcase_add_test(tests, commands_from_many_threads_at_random_moments_lose_nothing);
    tcase_add_test(tests, a_torrent_removed_at_random_moments_can_be_added_again);
    tcase_add_test(tests, a_session_closes_in_time_at_random_moments);
    tcase_add_test(tests, silent_trackers_and_peers_do_not_hold_up_closing);
    tcase_add_test(tests, duplicates_and_senseless_options_are_refused);
    tcase_add_test(tests, nothing_is_requested_until_enough_seeders_are_here);
    tcase_add_test(tests, nobody_is_served_until_enough_leechers_are_here);
    tcase_add_test(tests, seeding_ends_at_its_ratio_with_the_leecher_complete);
    tcase_add_test(tests, seeding_after_a_download_ends_at_its_time);
    tcase_add_test(tests, a_stall_is_a_failure_that_says_why);
    tcase_add_test(tests, every_way_of_being_stuck_is_named);
    tcase_add_loop_test(tests, a_file_that_vanishes_while_seeding_is_reported_and_not_served, 0, 2);
}
