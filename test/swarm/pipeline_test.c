#include "support/suite.h"
#include "swarm/pipeline.h"

enum {
    ROUND_TRIP_MS = 100,
    IN_FLIGHT_MAX = PIPELINE_DEPTH_MAX
};

typedef struct {
    size_t reqq;
    bool may_probe;
    double block_ms; /* how long its link takes for a block */
} far_peer;

/* Keeps the pipeline full until `end`, and returns its depth then. */
static size_t depth_at(far_peer peer, msec end)
{
    msec made_at[IN_FLIGHT_MAX];
    double due[IN_FLIGHT_MAX];
    size_t asked = 0;
    size_t answered = 0;
    size_t depth = 0;
    double link_free_at = 0;
    pipeline p = {0};
    pipeline_restart(&p, 0);
    for (msec now = 0; now <= end; now++) {
        for (; answered < asked && due[answered % IN_FLIGHT_MAX] <= (double)now; answered++)
            pipeline_count_answer(&p, now - made_at[answered % IN_FLIGHT_MAX]);
        depth = pipeline_depth(&p, peer.reqq, peer.may_probe, now);
        for (; asked - answered < depth; asked++) {
            link_free_at = MAX(link_free_at, (double)now + ROUND_TRIP_MS) + peer.block_ms;
            made_at[asked % IN_FLIGHT_MAX] = now;
            due[asked % IN_FLIGHT_MAX] = link_free_at;
        }
    }
    return depth;
}

START_TEST(a_fast_far_peer_has_a_full_pipeline_after_three_round_trips)
{
    ck_assert_uint_eq(depth_at((far_peer){5000, false, 0.01}, 350), PIPELINE_DEPTH_MAX);
}
END_TEST

START_TEST(a_slow_peer_is_never_asked_for_more_than_a_few_seconds_of_work)
{
    for (msec end = 0; end < 10000; end += 250)
        ck_assert_uint_le(depth_at((far_peer){2000, true, 100}, end), 34);
    ck_assert_uint_le(depth_at((far_peer){2000, true, 100}, 10000), 12);
}
END_TEST

START_TEST(a_link_stays_full_at_a_few_times_what_it_holds)
{
    size_t depth = depth_at((far_peer){2000, true, 1}, 10000);
    ck_assert_uint_ge(depth, ROUND_TRIP_MS);
    ck_assert_uint_le(depth, 6 * (size_t)ROUND_TRIP_MS);
}
END_TEST

START_TEST(only_a_peer_that_can_reject_gets_more_than_it_has_said_or_custom_allows)
{
    ck_assert_uint_eq(depth_at((far_peer){512, true, 0.01}, 2000), 511);
    ck_assert_uint_eq(depth_at((far_peer){0, false, 0.01}, 2000), 250);
    ck_assert_uint_eq(depth_at((far_peer){0, true, 0.01}, 2000), PIPELINE_DEPTH_MAX);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_fast_far_peer_has_a_full_pipeline_after_three_round_trips);
    tcase_add_test(tests, a_slow_peer_is_never_asked_for_more_than_a_few_seconds_of_work);
    tcase_add_test(tests, a_link_stays_full_at_a_few_times_what_it_holds);
    tcase_add_test(tests, only_a_peer_that_can_reject_gets_more_than_it_has_said_or_custom_allows);
}
