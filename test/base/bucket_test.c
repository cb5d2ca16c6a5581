#include "base/bucket.h"
#include "base/memory.h"
#include "support/require.h"
#include "support/suite.h"

enum {
    TAKERS_MAX = 100,
    BLOCK_BYTES = 16 * 1024,
};

typedef struct {
    bucket shared, own[2];
    allowance takers[TAKERS_MAX]; /* even ones use the first of `own`, odd ones the second */
    uint64_t taken[TAKERS_MAX];
    size_t count;
    msec now;
} crowd;

static void crowd_init(crowd *c, size_t count, uint64_t shared_rate)
{
    *c = (crowd){.count = count, .now = MINUTE_MS};
    bucket_init(&c->shared, shared_rate);
    bucket_init(&c->own[0], 0);
    bucket_init(&c->own[1], 0);
    for (size_t i = 0; i < count; i++)
        c->takers[i] = (allowance){.buckets = {&c->shared, &c->own[i % 2]}};
}

/* Everybody takes all they may for a simulated minute, waking every 5 ms. Returns the rate. */
static double run(crowd *c)
{
    memset(c->taken, 0, sizeof c->taken);
    uint64_t total = 0;
    for (msec end = c->now + MINUTE_MS; c->now < end; c->now += 5) {
        for (size_t i = 0; i < c->count; i++) {
            for (size_t bytes; (bytes = allowance_available(&c->takers[i], BLOCK_BYTES, c->now));) {
                REQUIRE(bytes >= BLOCK_BYTES && bytes != SIZE_MAX);
                bytes -= bytes % BLOCK_BYTES;
                allowance_spend(&c->takers[i], bytes);
                c->taken[i] += bytes;
                total += bytes;
            }
            REQUIRE(c->takers[i].ready_at > c->now);
        }
    }
    return (double)total / 60;
}

static void assert_near(double measured, double expected)
{
    ck_assert_double_eq_tol(measured, expected, expected * 0.05);
}

START_TEST(the_rate_holds_within_five_percent_for_one_taker_or_many)
{
    static const uint64_t RATES[] = {10 * KIB, 500 * KIB, 3000 * KIB, 1000000 * KIB};
    for (size_t i = 0; i < COUNT_OF(RATES); i++) {
        for (size_t count = 1; count <= TAKERS_MAX; count *= 10) {
            crowd c;
            crowd_init(&c, count, RATES[i]);
            assert_near(run(&c), RATES[i]);
        }
    }
}
END_TEST

START_TEST(takers_get_equal_shares)
{
    crowd c;
    crowd_init(&c, 20, 3000 * KIB);
    run(&c);
    for (size_t i = 0; i < c.count; i++)
        assert_near(c.taken[i], 3000.0 * KIB * 60 / 20);
}
END_TEST

START_TEST(both_limits_hold_and_what_one_taker_leaves_goes_to_another)
{
    crowd c;
    crowd_init(&c, 2, 1000 * KIB);
    bucket_set_rate(&c.own[0], 100 * KIB);
    assert_near(run(&c), 1000 * KIB);
    assert_near(c.taken[0], 100 * KIB * 60);
}
END_TEST

START_TEST(a_new_rate_holds_at_once_and_idle_time_is_not_saved_up)
{
    crowd c;
    crowd_init(&c, 10, 1);
    run(&c);
    static const uint64_t RATES[] = {100000 * KIB, 50 * KIB, 2000 * KIB};
    for (size_t i = 0; i < COUNT_OF(RATES); i++) {
        bucket_set_rate(&c.shared, RATES[i]);
        assert_near(run(&c), RATES[i]);
    }
    c.now += 10 * MINUTE_MS;
    assert_near(run(&c), 2000 * KIB);
    bucket_set_rate(&c.shared, 0);
    ck_assert_uint_eq(allowance_available(&c.takers[0], BLOCK_BYTES, c.now), SIZE_MAX);
}
END_TEST

typedef struct {
    crowd crowd;
    atomic_bool done;
} contest;

static void *keep_booking(void *argument)
{
    contest *c = argument;
    while (!c->done) {
        allowance fresh = c->crowd.takers[0];
        allowance_available(&fresh, 1, 1);
    }
    return NULL;
}

/* A fair booking takes 10 ms at either rate. One that mixed the two would take years. */
START_TEST(a_booking_that_races_with_a_new_rate_stalls_nobody)
{
    contest c = {0};
    crowd_init(&c.crowd, 1, 100);
    pthread_t thread;
    ck_assert(thread_start(&thread, "booker", keep_booking, &c));
    for (int i = 0; i < 30000; i++) {
        bucket_set_rate(&c.crowd.shared, i % 2 ? 100 : (uint64_t)1 << 50);
        for (int look = 0; look < 20; look++) {
            allowance fresh = c.crowd.takers[0];
            allowance_available(&fresh, 1, 1);
            REQUIRE(fresh.ready_at < (msec)1 << 40);
        }
    }
    c.done = true;
    thread_join(thread);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_rate_holds_within_five_percent_for_one_taker_or_many);
    tcase_add_test(tests, takers_get_equal_shares);
    tcase_add_test(tests, both_limits_hold_and_what_one_taker_leaves_goes_to_another);
    tcase_add_test(tests, a_new_rate_holds_at_once_and_idle_time_is_not_saved_up);
    tcase_add_test(tests, a_booking_that_races_with_a_new_rate_stalls_nobody);
}
