#include "support/suite.h"

#include "tracker/history.h"

enum {
    AN_HOUR_S = 3600,
    NOON_S = 500004 * AN_HOUR_S,
};

START_TEST(a_bucket_holds_the_peak_and_the_sum_of_completions)
{
    history *h = history_new();
    history_record(h, &(history_sample){NOON_S + 1, 5, 2, 3, 1, 1});
    history_record(h, &(history_sample){NOON_S + 2, 4, 4, 0, 2, 2});
    history_record(h, &(history_sample){NOON_S + 60, 1, 1, 0, 1, 4});
    history_series series;
    history_read(h, HISTORY_HOUR, NOON_S + 61, &series);
    ck_assert_mem_eq(&series.buckets[58], (&(history_sample){NOON_S, 5, 2, 3, 2, 3}),
                     sizeof(history_sample));
    ck_assert_uint_eq(series.buckets[57].peers, 0);
    history_read(h, HISTORY_FIVE_HOURS, NOON_S + 61, &series);
    ck_assert_mem_eq(&series.buckets[59], (&(history_sample){NOON_S, 5, 2, 3, 2, 7}),
                     sizeof(history_sample));
    history_free(h);
}

START_TEST(each_range_spans_its_name_and_forgets_what_is_older)
{
    static const int64_t HOURS[HISTORY_RANGE_COUNT] = {1, 5, 24, 72};
    history *h = history_new();
    history_record(h, &(history_sample){.start_s = NOON_S, .completed = 1});
    history_series series;
    int64_t end_s = NOON_S + HOURS[_i] * AN_HOUR_S;
    history_read(h, _i, end_s - 1, &series);
    ck_assert_uint_eq(series.buckets[0].completed, 1);
    history_read(h, _i, end_s, &series);
    for (size_t i = 0; i < series.count; i++)
        ck_assert_uint_eq(series.buckets[i].completed, 0);
    history_free(h);
}

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_bucket_holds_the_peak_and_the_sum_of_completions);
    tcase_add_loop_test(tests, each_range_spans_its_name_and_forgets_what_is_older, 0,
                        HISTORY_RANGE_COUNT);
}
