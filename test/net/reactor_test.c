#include "net/lookup.h"
#include "support/suite.h"

#include "base/memory.h"

#include <poll.h>
#include <signal.h>
#include <unistd.h>

static reactor *r;
static int calls;

static void set_up(void)
{
    binding b;
    ck_assert_int_eq(binding_parse("127.0.0.1", &b, NULL), BT_OK);
    ck_assert_int_eq(reactor_new(&b, &r, NULL), BT_OK);
    calls = 0;
}

static void tear_down(void)
{
    reactor_free(r);
}

static void wake(int number)
{
    (void)number;
    reactor_wake(r);
}

START_TEST(a_wake_from_a_signal_handler_ends_exactly_one_wait)
{
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = wake}, NULL);
    raise(SIGUSR1);
    reactor_wait(r, NEVER);
    msec deadline = clock_now() + 5;
    reactor_wait(r, deadline);
    ck_assert_int_ge(clock_now(), deadline);
}
END_TEST

static void cancel_other(void *context, int fd, short events)
{
    ck_assert_int_eq(events, fd < 0 ? 0 : POLLIN);
    calls++;
    watch_cancel(context ? *(watch **)context : NULL);
}

START_TEST(a_callback_may_cancel_a_watch_that_is_ready_too)
{
    int ends[2];
    ck_assert(pipe(ends) == 0 && write(ends[1], "x", 1) == 1);
    watch *watches[2];
    watches[0] = watch_start(r, ends[0], POLLIN, cancel_other, &watches[1]);
    watches[1] = watch_start(r, ends[0], POLLIN, cancel_other, &watches[0]);
    reactor_wait(r, NEVER);
    ck_assert_int_eq(calls, 1);
}
END_TEST

START_TEST(a_deadline_comes_once)
{
    watch_set_deadline(watch_start(r, -1, 0, cancel_other, NULL), clock_now() + 2);
    reactor_wait(r, NEVER);
    reactor_wait(r, 0);
    ck_assert_int_eq(calls, 1);
}
END_TEST

static void expect_address(void *context, const endpoint *found, size_t count, const char *failure)
{
    char text[ENDPOINT_TEXT_SIZE];
    calls++;
    ck_assert_str_eq(count > 0 ? endpoint_format(found, text) : failure, context);
}

static char *const LOOKUPS[][2] = {
    {"127.0.0.5", "127.0.0.5:80"},
    {"localhost", "127.0.0.1:80"},
    {"::1", "::1 has no address of the bound address's family"},
};

START_TEST(a_lookup_answers_later_unless_it_is_cancelled)
{
    lookup_cancel(lookup_start(r, LOOKUPS[_i][0], 80, expect_address, "nothing"));
    lookup_start(r, LOOKUPS[_i][0], 80, expect_address, LOOKUPS[_i][1]);
    ck_assert_int_eq(calls, 0);
    reactor_wait(r, NEVER);
    ck_assert_int_eq(calls, 1);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, a_wake_from_a_signal_handler_ends_exactly_one_wait);
    tcase_add_test(tests, a_callback_may_cancel_a_watch_that_is_ready_too);
    tcase_add_test(tests, a_deadline_comes_once);
    tcase_add_loop_test(tests, a_lookup_answers_later_unless_it_is_cancelled, 0, COUNT_OF(LOOKUPS));
}
