/* What one tracker is told, and when. */
#include "discovery/rig.h"

#include "base/memory.h"

static rig *r;
static mock_tracker *tracker;

static void set_up(void)
{
    r = rig_open(NULL);
    tracker = mock_tracker_start(0);
    rig_start(r, false, (const char *[]){mock_tracker_url(tracker), NULL});
}

static void tear_down(void)
{
    rig_close(r);
    mock_tracker_stop(tracker);
}

static void finish_download(void)
{
    r->progress.downloaded += r->progress.left;
    r->progress.left = 0;
    announcer_complete(r->announcer);
}

static void expect_counters(size_t index, uint64_t uploaded, uint64_t downloaded, uint64_t left)
{
    mock_request request = mock_tracker_request(tracker, index);
    ck_assert_uint_eq(request.uploaded, uploaded);
    ck_assert_uint_eq(request.downloaded, downloaded);
    ck_assert_uint_eq(request.left, left);
}

/* Follows the plan through each of `waits`, which ends with 0. */
static void expect_waits(const msec *waits)
{
    for (; *waits; waits++) {
        ck_assert_int_eq(rig_await(r, 0), *waits);
        rig_advance(r, *waits - 1);
        ck_assert_int_eq(rig_stats(r, 0).next_announce_ms, 1);
        rig_advance(r, 1);
    }
}

START_TEST(a_download_tells_each_event_once_with_true_counters)
{
    expect_waits((msec[]){30 * MINUTE_MS, 0});
    rig_await(r, 0);
    finish_download();
    rig_await(r, 0);
    announcer_complete(r->announcer);
    r->progress.uploaded = 70;
    rig_stop(r);
    ck_assert_str_eq(mock_tracker_events(tracker), "started update completed stopped");
    expect_counters(0, 0, 0, 1000);
    expect_counters(2, 0, 1000, 0);
    expect_counters(3, 70, 1000, 0);
    ck_assert_uint_eq(r->warnings, 0);
}
END_TEST

/* The download ends before the first step, before the request leaves, or before its answer. */
START_TEST(a_quick_exit_still_tells_all_in_order)
{
    mock_tracker_hold(tracker, true);
    if (_i > 0)
        RIG_UNTIL(r, _i == 1 || mock_tracker_count(tracker) == 1);
    finish_download();
    announcer_stop(r->announcer);
    RIG_UNTIL(r, mock_tracker_count(tracker) > 0);
    ck_assert(!announcer_is_quiet(r->announcer));
    mock_tracker_hold(tracker, false);
    rig_stop(r);
    ck_assert_str_eq(mock_tracker_events(tracker), "started completed stopped");
    expect_counters(0, 0, 0, 1000);
    expect_counters(2, 0, 1000, 0);
}
END_TEST

START_TEST(a_seeder_never_says_completed)
{
    announcer_stop(r->announcer);
    r->progress.left = 0;
    announcer_start(r->announcer, &r->progress);
    rig_await(r, 0);
    announcer_complete(r->announcer);
    rig_stop(r);
    ck_assert_str_eq(mock_tracker_events(tracker), "started stopped");
}
END_TEST

START_TEST(a_restart_counts_from_zero_again)
{
    rig_await(r, 0);
    r->progress = (announce_progress){.downloaded = 400, .left = 600};
    announcer_stop(r->announcer);
    announcer_start(r->announcer, &r->progress);
    rig_await(r, 0);
    finish_download();
    rig_stop(r);
    ck_assert_str_eq(mock_tracker_events(tracker), "started stopped started completed stopped");
    expect_counters(1, 0, 400, 600);
    expect_counters(2, 0, 0, 600);
    expect_counters(4, 0, 600, 0);
}
END_TEST

static const struct {
    const char *answer;
    bool starved;
    msec waits[5];
} SCHEDULES[] = {
    {"d8:intervali1ee", false, {1000, 1000}},
    {"d8:intervali0ee", false, {30 * MINUTE_MS}},
    {"d8:intervali99999999999ee", false, {180 * MINUTE_MS}},
    {"d8:intervali5e12:min intervali9ee", false, {9000}},
    {"d8:intervali900e12:min intervali60ee", false, {900000}},
    {"d8:intervali900e12:min intervali60ee", true, {60000, 60000}},
    {"d8:intervali20ee", true, {3000, 6000, 12000, 20000}},
    {"junk", true, {1000, 2000, 4000, 8000}},
    {"d14:failure reason2:no12:min intervali60ee", true, {60000}},
};

START_TEST(announces_keep_to_their_schedule)
{
    mock_tracker_answer_text(tracker, SCHEDULES[_i].answer);
    r->progress.starved = SCHEDULES[_i].starved;
    expect_waits(SCHEDULES[_i].waits);
}
END_TEST

START_TEST(a_lasting_failure_is_warned_of_once_and_started_is_repeated)
{
    char text[256];
    mock_tracker_answer(tracker, 503, "", span_of_text("busy"));
    expect_waits((msec[]){1000, 2000, 0});
    rig_await(r, 0);
    ck_assert_uint_eq(r->warnings, 1);
    ck_assert(announcer_all_failed(r->announcer, text, sizeof text));
    ck_assert_ptr_nonnull(strstr(text, "HTTP status 503"));
    mock_tracker_answer_peers(tracker, 60, NULL, 0);
    expect_waits((msec[]){4000, 60000, 0});
    rig_await(r, 0);
    ck_assert(!announcer_all_failed(r->announcer, text, sizeof text));
    ck_assert_str_eq(mock_tracker_events(tracker), "started started started started update");
}
END_TEST

START_TEST(completed_is_repeated_after_a_server_error)
{
    rig_await(r, 0);
    mock_tracker_answer(tracker, 502, "", span_of_text(""));
    finish_download();
    rig_await(r, 0);
    mock_tracker_answer_peers(tracker, 60, NULL, 0);
    rig_advance(r, 1000);
    rig_stop(r);
    ck_assert_str_eq(mock_tracker_events(tracker), "started completed completed stopped");
}
END_TEST

START_TEST(completed_is_not_repeated_after_silence)
{
    rig_await(r, 0);
    mock_tracker_hold(tracker, true);
    finish_download();
    RIG_UNTIL(r, mock_tracker_count(tracker) == 2);
    rig_advance(r, 15000);
    ck_assert_str_eq(rig_stats(r, 0).message, "no answer in time");
    mock_tracker_hold(tracker, false);
    rig_stop(r);
    ck_assert_str_eq(mock_tracker_events(tracker), "started completed stopped");
}
END_TEST

START_TEST(a_silent_tracker_gets_stopped_and_a_short_wait)
{
    mock_tracker_hold(tracker, true);
    RIG_UNTIL(r, mock_tracker_count(tracker) == 1);
    rig_advance(r, 5000);
    announcer_stop(r->announcer);
    RIG_UNTIL(r, mock_tracker_count(tracker) == 2);
    rig_advance(r, 750);
    ck_assert(announcer_is_quiet(r->announcer));
    ck_assert_str_eq(mock_tracker_events(tracker), "started stopped");
}
END_TEST

START_TEST(the_tracker_id_is_kept_and_a_warning_is_shown)
{
    mock_tracker_answer_text(tracker, "d8:completei4e10:incompletei5e8:intervali1e"
                                      "10:tracker id3:a b15:warning message4:slowe");
    rig_await(r, 0);
    bt_tracker_stats stats = rig_stats(r, 0);
    ck_assert(stats.working && stats.seeders == 4 && stats.leechers == 5);
    ck_assert_str_eq(stats.message, "slow");
    ck_assert_uint_eq(r->warnings, 1);
    mock_tracker_answer_text(tracker, "d8:intervali1ee");
    expect_waits((msec[]){1000, 1000, 0});
    rig_await(r, 0);
    mock_request last = mock_tracker_request(tracker, 2);
    ck_assert_ptr_nonnull(strstr(last.head, "&trackerid=a%20b"));
    ck_assert_str_eq(rig_stats(r, 0).message, "");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, a_download_tells_each_event_once_with_true_counters);
    tcase_add_loop_test(tests, a_quick_exit_still_tells_all_in_order, 0, 3);
    tcase_add_test(tests, a_seeder_never_says_completed);
    tcase_add_test(tests, a_restart_counts_from_zero_again);
    tcase_add_loop_test(tests, announces_keep_to_their_schedule, 0, COUNT_OF(SCHEDULES));
    tcase_add_test(tests, a_lasting_failure_is_warned_of_once_and_started_is_repeated);
    tcase_add_test(tests, completed_is_repeated_after_a_server_error);
    tcase_add_test(tests, completed_is_not_repeated_after_silence);
    tcase_add_test(tests, a_silent_tracker_gets_stopped_and_a_short_wait);
    tcase_add_test(tests, the_tracker_id_is_kept_and_a_warning_is_shown);
}
