#include "support/suite.h"
#include "tracker/cluster/lease.h"

enum {
    NOW_MS = 1000000,
    OUR_ID = 2,
};

static lease_view view_of(lease_holder holder, const lease_rival *rival)
{
    return (lease_view){
        .now = NOW_MS,
        .id = OUR_ID,
        .ready = true,
        .in_touch_since = 1,
        .holder = holder,
        .read_at = NOW_MS,
        .rivals = rival,
        .rival_count = rival != NULL,
    };
}

START_TEST(a_foreign_lease_is_taken_only_after_its_term_and_within_15_seconds)
{
    lease_view view = view_of(LEASE_FOREIGN, NULL);
    while (view.now < NOW_MS + MINUTE_MS && lease_decide(&view) == LEASE_WAIT)
        view.now++;
    ck_assert_int_eq(lease_decide(&view), LEASE_CLAIM);
    /* The holder sent its write at the latest when we read it, and its clock may be 10% slow. */
    ck_assert_int_gt(view.now - NOW_MS, (lease_deadline(NOW_MS) - NOW_MS) * 11 / 10);
    ck_assert_int_lt(view.now - NOW_MS, 15 * SECOND_MS);
}

static const struct {
    lease_rival rival;
    lease_move if_released;
    lease_move if_ours;
} RIVALS[] = {
    {{OUR_ID - 1, true, true, NOW_MS}, LEASE_CLAIM, LEASE_CLAIM},
    {{OUR_ID + 1, true, true, NOW_MS}, LEASE_WAIT, LEASE_RELEASE},
    {{OUR_ID + 1, false, true, NOW_MS}, LEASE_CLAIM, LEASE_CLAIM},
    {{OUR_ID + 1, true, false, NOW_MS}, LEASE_WAIT, LEASE_CLAIM},
    {{OUR_ID + 1, true, true, NOW_MS - LEASE_SILENCE_MS + 1}, LEASE_WAIT, LEASE_RELEASE},
    {{OUR_ID + 1, true, true, NOW_MS - LEASE_SILENCE_MS}, LEASE_CLAIM, LEASE_CLAIM},
};

START_TEST(only_a_higher_live_and_ready_node_goes_first)
{
    lease_view view = view_of(LEASE_RELEASED, &RIVALS[_i].rival);
    ck_assert_int_eq(lease_decide(&view), RIVALS[_i].if_released);
    view.holder = LEASE_OURS;
    ck_assert_int_eq(lease_decide(&view), RIVALS[_i].if_ours);
}

START_TEST(a_node_without_an_id_or_the_data_is_not_master)
{
    lease_view view = view_of(LEASE_RELEASED, NULL);
    view.id = _i ? OUR_ID : 0;
    view.ready = !_i;
    ck_assert_int_eq(lease_decide(&view), LEASE_WAIT);
    view.holder = LEASE_OURS;
    ck_assert_int_eq(lease_decide(&view), LEASE_RELEASE);
}

START_TEST(after_an_outage_it_renews_at_once_but_listens_before_it_takes)
{
    lease_view view = view_of(LEASE_OURS, NULL);
    view.in_touch_since = NOW_MS;
    ck_assert_int_eq(lease_decide(&view), LEASE_CLAIM);
    view.holder = LEASE_RELEASED;
    ck_assert_int_eq(lease_decide(&view), LEASE_WAIT);
    view.now += LEASE_SETTLE_MS;
    ck_assert_int_eq(lease_decide(&view), LEASE_CLAIM);
}

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_foreign_lease_is_taken_only_after_its_term_and_within_15_seconds);
    tcase_add_loop_test(tests, only_a_higher_live_and_ready_node_goes_first, 0,
                        sizeof RIVALS / sizeof *RIVALS);
    tcase_add_loop_test(tests, a_node_without_an_id_or_the_data_is_not_master, 0, 2);
    tcase_add_test(tests, after_an_outage_it_renews_at_once_but_listens_before_it_takes);
}
