/* What a front end that falls behind still gets to see. */
#include "base/memory.h"
#include "session/event_queue.h"
#include "support/suite.h"

#include <stdio.h>

#define FLOOD_LINES ((size_t)40000)

static reactor *r;
static event_queue queue;

static void set_up(void)
{
    binding b;
    ck_assert_int_eq(binding_parse("127.0.0.1", &b, NULL), BT_OK);
    ck_assert_int_eq(reactor_new(&b, &r, NULL), BT_OK);
    event_queue_init(&queue, r);
}

static void tear_down(void)
{
    event_queue_destroy(&queue);
    reactor_free(r);
}

static void say(bt_log_level level, const char *text)
{
    event_queue_post_log(&queue, &(log_source){.name = "test"}, level, text);
}

static void flood(bt_log_level level)
{
    for (size_t i = 0; i < FLOOD_LINES; i++)
        say(level, "flood");
}

/* Returns the first event behind the flood, and counts the flood's lines in `kept`. */
static bt_event skip_flood(size_t *kept)
{
    bt_event event;
    for (*kept = 0;; ++*kept) {
        ck_assert(event_queue_take(&queue, &event));
        if (strcmp(event.text, "flood") != 0)
            return event;
    }
}

START_TEST(details_crowd_out_neither_a_warning_nor_an_event)
{
    flood(BT_LOG_DETAIL);
    say(BT_LOG_WARNING, "the disk is full");
    event_queue_post(&queue, BT_EVENT_STATE, 7);
    size_t kept;
    bt_event event = skip_flood(&kept);
    ck_assert_str_eq(event.text, "the disk is full");
    ck_assert(event_queue_take(&queue, &event));
    ck_assert_int_eq(event.type, BT_EVENT_STATE);
    ck_assert_uint_eq(event.torrent, 7);
}
END_TEST

START_TEST(dropped_lines_are_counted_at_the_gravest_of_their_levels)
{
    static const bt_log_level LEVELS[] = {BT_LOG_WARNING, BT_LOG_DETAIL};
    for (size_t i = 0; i < COUNT_OF(LEVELS); i++) {
        flood(LEVELS[i]);
        flood(BT_LOG_TRACE);
        size_t kept;
        bt_event notice = skip_flood(&kept);
        char expected[80];
        snprintf(expected, sizeof expected, "%zu lines dropped: the reader fell behind",
                 2 * FLOOD_LINES - kept);
        ck_assert_str_eq(notice.text, expected);
        ck_assert_int_eq(notice.level, LEVELS[i]);
        ck_assert(event_queue_is_empty(&queue));
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, details_crowd_out_neither_a_warning_nor_an_event);
    tcase_add_test(tests, dropped_lines_are_counted_at_the_gravest_of_their_levels);
}
