#include "support/suite.h"

#include "discovery/lsd_pace.h"

START_TEST(a_torrent_is_named_twice_and_then_seldom)
{
    lsd_pace p = {0};
    ck_assert_int_eq(lsd_pace_due(&p), 0);
    lsd_pace_note_sent(&p, SECOND_MS);
    ck_assert_int_eq(lsd_pace_due(&p), 3 * SECOND_MS);
    lsd_pace_note_sent(&p, MINUTE_MS);
    ck_assert_int_eq(lsd_pace_due(&p), 6 * MINUTE_MS);
    p.starved = true;
    ck_assert_int_eq(lsd_pace_due(&p), 2 * MINUTE_MS);
}
END_TEST

START_TEST(a_flood_gets_one_answer_and_few_places_a_minute)
{
    lsd_pace p = {0};
    lsd_pace_note_sent(&p, 1);
    lsd_pace_note_sent(&p, 2);
    int answers = 0;
    int taken = 0;
    for (msec now = MINUTE_MS; now < 4 * MINUTE_MS; now += 10) {
        taken += lsd_pace_note_heard(&p, now);
        if (lsd_pace_due(&p) <= now) {
            lsd_pace_note_sent(&p, now);
            answers++;
        }
    }
    ck_assert_int_eq(answers, 3);
    ck_assert_int_eq(taken / 3, LSD_PEERS_PER_MINUTE);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_torrent_is_named_twice_and_then_seldom);
    tcase_add_test(tests, a_flood_gets_one_answer_and_few_places_a_minute);
}
