#include "base/rate_meter.h"
#include "support/suite.h"

static void feed(rate_meter *m, uint64_t bytes_per_ms, msec duration)
{
    rng random = test_rng();
    for (msec end = m->read_at + duration; m->read_at < end;) {
        msec step = 1 + rng_below(&random, 500);
        rate_meter_read(m, m->total + bytes_per_ms * step, m->read_at + step);
    }
}

START_TEST(a_steady_rate_is_right_from_the_second_reading)
{
    rate_meter m = {0};
    rate_meter_read(&m, 123456789, 1);
    ck_assert_uint_eq(rate_meter_rate(&m), 0);
    for (int i = 0; i < 20; i++) {
        feed(&m, 500, 1 + i * 100);
        ck_assert_double_eq_tol(rate_meter_rate(&m), 500000, 2);
    }
}
END_TEST

START_TEST(a_change_is_smoothed_and_then_followed_down_to_zero)
{
    rate_meter m = {.read_at = 1};
    feed(&m, 100, MINUTE_MS);
    feed(&m, 1000, SECOND_MS);
    ck_assert(rate_meter_rate(&m) > 300000 && rate_meter_rate(&m) < 700000);
    feed(&m, 1000, 10 * SECOND_MS);
    ck_assert_uint_gt(rate_meter_rate(&m), 980000);
    feed(&m, 0, MINUTE_MS);
    ck_assert_uint_eq(rate_meter_rate(&m), 0);
}
END_TEST

START_TEST(a_fallen_total_or_a_stale_time_makes_no_spike)
{
    rate_meter m = {.read_at = 1};
    feed(&m, 100, MINUTE_MS);
    rate_meter_read(&m, m.total, m.read_at - SECOND_MS);
    rate_meter_read(&m, 0, m.read_at);
    ck_assert_double_eq_tol(rate_meter_rate(&m), 100000, 2);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_steady_rate_is_right_from_the_second_reading);
    tcase_add_test(tests, a_change_is_smoothed_and_then_followed_down_to_zero);
    tcase_add_test(tests, a_fallen_total_or_a_stale_time_makes_no_spike);
}
