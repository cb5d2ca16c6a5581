#include "base/wakeup.h"
#include "support/suite.h"

#include "base/thread.h"

#include <errno.h>
#include <poll.h>
#include <sys/resource.h>

enum {
    RAISER_COUNT = 3,
    RAISES_EACH = 20000,
    LOST_AFTER_MS = 30000,
};

static bool is_readable(const wakeup *w, int timeout_ms)
{
    struct pollfd watched = {.fd = w->fd, .events = POLLIN};
    return poll(&watched, 1, timeout_ms) == 1;
}

START_TEST(one_clear_answers_any_number_of_raises)
{
    wakeup w;
    ck_assert(wakeup_open(&w));
    for (int round = 0; round < 2; round++) {
        ck_assert(!is_readable(&w, 0));
        wakeup_raise(&w);
        wakeup_raise(&w);
        ck_assert(is_readable(&w, 0));
        wakeup_clear(&w);
    }
    wakeup_close(&w);
}
END_TEST

START_TEST(clearing_one_that_was_not_raised_does_not_block_or_spoil_it)
{
    wakeup w;
    ck_assert(wakeup_open(&w));
    wakeup_clear(&w);
    wakeup_raise(&w);
    ck_assert(is_readable(&w, 0));
    wakeup_close(&w);
}
END_TEST

START_TEST(opening_fails_when_descriptors_run_out)
{
    struct rlimit before;
    ck_assert_int_eq(getrlimit(RLIMIT_NOFILE, &before), 0);
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){0, before.rlim_max});
    wakeup w;
    bool opened = wakeup_open(&w);
    int cause = errno;
    setrlimit(RLIMIT_NOFILE, &before);
    ck_assert(!opened);
    ck_assert_int_eq(cause, EMFILE);
}
END_TEST

typedef struct {
    wakeup wakeup;
    atomic_int posted;
} mailbox;

static void *post_and_raise(void *argument)
{
    mailbox *box = argument;
    for (int i = 0; i < RAISES_EACH; i++) {
        box->posted++;
        wakeup_raise(&box->wakeup);
    }
    return NULL;
}

START_TEST(no_raise_is_lost_among_racing_threads)
{
    mailbox box = {0};
    ck_assert(wakeup_open(&box.wakeup));
    pthread_t raisers[RAISER_COUNT];
    for (int i = 0; i < RAISER_COUNT; i++)
        ck_assert(thread_start(&raisers[i], "raiser", post_and_raise, &box));
    int seen = 0;
    while (seen < RAISER_COUNT * RAISES_EACH && is_readable(&box.wakeup, LOST_AFTER_MS)) {
        wakeup_clear(&box.wakeup);
        seen = box.posted;
    }
    for (int i = 0; i < RAISER_COUNT; i++)
        thread_join(raisers[i]);
    ck_assert_int_eq(seen, box.posted);
    wakeup_close(&box.wakeup);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, one_clear_answers_any_number_of_raises);
    tcase_add_test(tests, clearing_one_that_was_not_raised_does_not_block_or_spoil_it);
    tcase_add_test(tests, opening_fails_when_descriptors_run_out);
    tcase_add_test(tests, no_raise_is_lost_among_racing_threads);
}
