/* Which of several trackers is asked. */
#include "discovery/rig.h"

#include "base/memory.h"
#include "discovery/announce_call.h"

#include <stdio.h>

enum {
    TORRENT_COUNT = 3 * ANNOUNCE_CALLS_MAX
};

static rig *r;
static mock_tracker *first;
static mock_tracker *second;
static uint16_t closed_port;
static char closed_url[64];

static void set_up(void)
{
    r = rig_open(NULL);
    first = mock_tracker_start(0);
    second = mock_tracker_start(0);
    mock_tracker_answer_text(first, "d8:intervali60e5:peers6:\x7f\1\1\1\1\1e");
    mock_tracker_answer_text(second, "d8:intervali60e5:peers6:\x7f\2\2\2\2\2e");
    closed_port = mock_tracker_closed_port();
    snprintf(closed_url, sizeof closed_url, "http://127.0.0.1:%u/announce", closed_port);
}

static void tear_down(void)
{
    rig_close(r);
    mock_tracker_stop(first);
    mock_tracker_stop(second);
}

static void start_both(bool is_private)
{
    rig_start(r, is_private,
              (const char *[]){mock_tracker_url(first), mock_tracker_url(second), NULL});
}

START_TEST(a_working_tracker_is_the_only_one_asked)
{
    start_both(false);
    rig_await(r, 0);
    rig_advance(r, 59000);
    rig_stop(r);
    ck_assert_str_eq(buffer_text(&r->heard), "127.1.1.1:257 ");
    ck_assert_str_eq(mock_tracker_events(second), "");
}
END_TEST

START_TEST(dead_and_unusable_trackers_cost_no_time)
{
    rig_start(r, false,
              (const char *[]){closed_url, "wss://127.0.0.1/", "udp://127.0.0.1", "http://",
                               mock_tracker_url(second), NULL});
    rig_await(r, 4);
    ck_assert_str_eq(rig_stats(r, 0).message, "cannot connect: Connection refused");
    ck_assert_str_eq(buffer_text(&r->heard), "127.2.2.2:514 ");
    ck_assert_uint_eq(r->warnings, 4);
    rig_stop(r);
}
END_TEST

START_TEST(a_silent_tracker_delays_the_next_by_a_second)
{
    mock_tracker_hold(first, true);
    start_both(false);
    RIG_UNTIL(r, mock_tracker_count(first) == 1);
    ck_assert_int_eq(announcer_step(r->announcer, &r->progress, r->now), r->now + 1000);
    rig_advance(r, 1000);
    rig_await(r, 1);
    mock_tracker_hold(first, false);
    rig_await(r, 0);
    rig_stop(r);
    ck_assert_str_eq(buffer_text(&r->heard), "127.2.2.2:514 127.1.1.1:257 ");
    ck_assert_str_eq(mock_tracker_events(first), "started stopped");
    ck_assert_str_eq(mock_tracker_events(second), "started stopped");
}
END_TEST

START_TEST(a_starved_torrent_goes_past_a_working_tracker)
{
    bool gives_peers = _i == 1;
    if (!gives_peers)
        mock_tracker_answer_peers(first, 1, NULL, 0);
    r->progress.starved = true;
    start_both(false);
    rig_await(r, 0);
    rig_advance(r, gives_peers ? 1000 : 0);
    rig_await(r, 1);
    ck_assert_ptr_nonnull(strstr(buffer_text(&r->heard), "127.2.2.2:514"));
}
END_TEST

START_TEST(a_tracker_that_starts_late_is_found_a_second_later)
{
    rig_start(r, false, (const char *[]){closed_url, NULL});
    ck_assert_int_eq(rig_await(r, 0), 1000);
    mock_tracker *late = mock_tracker_start(closed_port);
    rig_advance(r, 1000);
    rig_await(r, 0);
    ck_assert_str_eq(mock_tracker_events(late), "started");
    mock_tracker_stop(late);
}
END_TEST

START_TEST(a_tracker_that_never_heard_us_does_not_hold_the_exit)
{
    rig_start(r, false, (const char *[]){closed_url, NULL});
    rig_await(r, 0);
    announcer_complete(r->announcer);
    announcer_stop(r->announcer);
    ck_assert(announcer_is_quiet(r->announcer));
}
END_TEST

START_TEST(a_tier_is_shuffled_and_its_working_tracker_moves_to_the_front)
{
    bt_tracker trackers[] = {{closed_url, 0}, {mock_tracker_url(first), 0}};
    size_t dead_first = 0;
    for (int round = 0; round < 40; round++) {
        announcer_free(r->announcer);
        rig_start_tiers(r, false, trackers, COUNT_OF(trackers));
        dead_first += strcmp(rig_stats(r, 0).url, closed_url) == 0;
        RIG_UNTIL(r, rig_stats(r, 0).working);
    }
    ck_assert(dead_first > 0 && dead_first < 40);
}
END_TEST

START_TEST(a_private_torrent_stays_with_a_slow_tracker_even_when_starved)
{
    mock_tracker_hold(first, true);
    r->progress.starved = true;
    start_both(true);
    RIG_UNTIL(r, mock_tracker_count(first) == 1);
    rig_advance(r, 10000);
    mock_tracker_hold(first, false);
    rig_advance(r, rig_await(r, 0));
    rig_await(r, 0);
    rig_stop(r);
    ck_assert_str_eq(mock_tracker_events(first), "started update stopped");
    ck_assert_str_eq(mock_tracker_events(second), "");
}
END_TEST

START_TEST(a_private_torrent_drops_its_peers_when_it_switches)
{
    start_both(true);
    rig_await(r, 0);
    mock_tracker_answer(first, 500, "", span_of_text(""));
    rig_advance(r, 60000);
    rig_advance(r, rig_await(r, 0));
    rig_await(r, 1);
    ck_assert_str_eq(mock_tracker_events(first), "started update update stopped");
    ck_assert_str_eq(buffer_text(&r->heard), "127.1.1.1:257 switch 127.2.2.2:514 ");
    ck_assert_int_eq(rig_stats(r, 0).next_announce_ms, -1);
}
END_TEST

START_TEST(a_private_torrent_backs_off_when_all_fail)
{
    rig_start(r, true, (const char *[]){closed_url, closed_url, NULL});
    for (msec wait = 1000; wait <= 8000; wait *= 2) {
        ck_assert_int_eq(rig_await(r, 0), wait);
        rig_advance(r, wait);
    }
}
END_TEST

static void step_all(announcer **all, size_t count)
{
    rig_turn(r);
    for (size_t i = 0; i < count; i++)
        announcer_step(all[i], &r->progress, r->now);
}

START_TEST(many_torrents_take_turns)
{
    announcer *all[TORRENT_COUNT];
    rig_start(r, false, (const char *[]){NULL});
    mock_tracker_answer_peers(first, 60, NULL, 0);
    mock_tracker_hold(first, true);
    log_source log = log_source_make(r->logger, 2, "main");
    for (size_t i = 0; i < TORRENT_COUNT; i++) {
        all[i] = announcer_new(r->hub, (uint8_t[BT_HASH_SIZE]){i},
                               &(bt_tracker){mock_tracker_url(first), 0}, 1, false,
                               &(announcer_listener){0}, &log);
        announcer_start(all[i], &r->progress);
    }
    while (mock_tracker_count(first) < ANNOUNCE_CALLS_MAX)
        step_all(all, TORRENT_COUNT);
    size_t begun = 0;
    for (const char *at = buffer_text(&r->log); (at = strstr(at, "announcing")); at++)
        begun++;
    ck_assert_uint_eq(begun, ANNOUNCE_CALLS_MAX);
    mock_tracker_hold(first, false);
    while (mock_tracker_count(first) < TORRENT_COUNT)
        step_all(all, TORRENT_COUNT);
    for (size_t i = 0; i < TORRENT_COUNT; i++)
        announcer_free(all[i]);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, a_working_tracker_is_the_only_one_asked);
    tcase_add_test(tests, dead_and_unusable_trackers_cost_no_time);
    tcase_add_test(tests, a_silent_tracker_delays_the_next_by_a_second);
    tcase_add_loop_test(tests, a_starved_torrent_goes_past_a_working_tracker, 0, 2);
    tcase_add_test(tests, a_tracker_that_starts_late_is_found_a_second_later);
    tcase_add_test(tests, a_tracker_that_never_heard_us_does_not_hold_the_exit);
    tcase_add_test(tests, a_tier_is_shuffled_and_its_working_tracker_moves_to_the_front);
    tcase_add_test(tests, a_private_torrent_stays_with_a_slow_tracker_even_when_starved);
    tcase_add_test(tests, a_private_torrent_drops_its_peers_when_it_switches);
    tcase_add_test(tests, a_private_torrent_backs_off_when_all_fail);
    tcase_add_test(tests, many_torrents_take_turns);
}
