#include "support/suite.h"
#include "swarm/spread.h"

#define START_MS (100 * SECOND_MS)
#define STEP_MS ((msec)10)

enum {
    PIECE = 7,
    PIECE_BYTES = 1000,
    ANN = 1,
    BOB = 2,
};

static request request_at(msec now)
{
    return (request){{PIECE, 0, WIRE_BLOCK_SIZE}, now};
}

static bool is_held(spread *s, spread_peer *peer, msec now)
{
    request r = request_at(now);
    return spread_hold_until(s, peer, &r, now) > now;
}

/* How long a request waits while first copies queue for the limit. ANN goes on asking for the same
 * piece for `fetching_ms`. */
static msec measure_hold(spread *s, spread_peer *peer, msec asked_at, msec fetching_ms)
{
    request r = request_at(asked_at);
    for (msec now = asked_at; now < asked_at + MINUTE_MS; now += STEP_MS) {
        spread_note_first_copy(s, now + 1, now);
        if (now <= asked_at + fetching_ms)
            spread_promise_piece(s, PIECE, ANN, now);
        if (spread_hold_until(s, peer, &r, now) <= now)
            return now - asked_at;
    }
    return NEVER;
}

START_TEST(a_piece_is_promised_to_one_peer_while_it_goes_on_asking)
{
    spread s;
    spread_init(&s);
    ck_assert(spread_promise_piece(&s, PIECE, ANN, START_MS));
    ck_assert(!spread_promise_piece(&s, PIECE, BOB, START_MS));
    ck_assert(spread_promise_piece(&s, PIECE + 1, BOB, START_MS));
    msec renewed_at = START_MS + SPREAD_PROMISE_MS - 1;
    ck_assert(spread_promise_piece(&s, PIECE, ANN, renewed_at));
    ck_assert(!spread_promise_piece(&s, PIECE, BOB, renewed_at + SPREAD_PROMISE_MS - 1));
    ck_assert(spread_promise_piece(&s, PIECE, BOB, renewed_at + SPREAD_PROMISE_MS));
    ck_assert(!spread_promise_piece(&s, PIECE, ANN, renewed_at + SPREAD_PROMISE_MS));
    spread_destroy(&s);
}
END_TEST

START_TEST(a_peer_that_leaves_frees_only_its_own_pieces)
{
    spread s;
    spread_init(&s);
    spread_withdraw_promises(&s, ANN);
    spread_promise_piece(&s, PIECE, ANN, START_MS);
    spread_promise_piece(&s, PIECE + 1, BOB, START_MS);
    spread_withdraw_promises(&s, ANN);
    ck_assert(spread_promise_piece(&s, PIECE, BOB, START_MS));
    ck_assert(!spread_promise_piece(&s, PIECE + 1, ANN, START_MS));
    spread_destroy(&s);
}
END_TEST

START_TEST(no_piece_of_a_huge_torrent_is_mistaken_for_another)
{
    spread s;
    spread_init(&s);
    uint32_t firsts = 0;
    for (uint32_t piece = 0; piece < 500000; piece++)
        firsts += spread_promise_piece(&s, piece, 1 + piece % 7, START_MS);
    ck_assert_uint_eq(firsts, 500000);
    spread_destroy(&s);
}
END_TEST

START_TEST(a_hold_ends_when_first_copies_stop)
{
    spread s;
    spread_init(&s);
    spread_peer peer = {0};
    ck_assert(!is_held(&s, &peer, START_MS));
    spread_note_first_copy(&s, START_MS + 20, START_MS);
    spread_note_first_copy(&s, START_MS + 10, START_MS);
    request r = request_at(START_MS);
    msec lull_at = START_MS + 20 + SPREAD_LULL_MS;
    ck_assert_int_eq(spread_hold_until(&s, &peer, &r, START_MS), lull_at);
    ck_assert_int_eq(spread_hold_until(&s, &peer, &r, lull_at), lull_at);
    /* That was no setback. */
    ck_assert_int_eq(measure_hold(&s, &peer, lull_at, 0), SPREAD_PATIENCE_MS);
    spread_destroy(&s);
}
END_TEST

START_TEST(a_distant_booking_does_not_hold_requests_for_long)
{
    spread s;
    spread_init(&s);
    spread_peer peer = {0};
    spread_note_first_copy(&s, START_MS + 2 * MINUTE_MS, START_MS);
    ck_assert(is_held(&s, &peer, START_MS + SPREAD_HOLD_MAX_MS));
    ck_assert(!is_held(&s, &peer, START_MS + SPREAD_HOLD_MAX_MS + SPREAD_LULL_MS));
    spread_destroy(&s);
}
END_TEST

START_TEST(without_a_limit_only_a_peer_with_other_sources_is_held)
{
    spread s;
    spread_init(&s);
    spread_peer peer = {0};
    spread_note_first_copy(&s, 0, START_MS);
    spread_note_progress(&peer, (uint64_t)5 * PIECE_BYTES, 0, START_MS);
    spread_note_progress(&peer, (uint64_t)5 * PIECE_BYTES, PIECE_BYTES, START_MS);
    spread_note_progress(&peer, (uint64_t)6 * PIECE_BYTES, PIECE_BYTES, START_MS);
    ck_assert(!is_held(&s, &peer, START_MS));
    spread_note_progress(&peer, (uint64_t)7 * PIECE_BYTES, PIECE_BYTES, START_MS);
    ck_assert(is_held(&s, &peer, START_MS));
    spread_note_first_copy(&s, 0, START_MS + SPREAD_FED_MS);
    ck_assert(!is_held(&s, &peer, START_MS + SPREAD_FED_MS));
    spread_destroy(&s);
}
END_TEST

START_TEST(a_hold_outlasts_the_first_copy_up_to_a_cap)
{
    spread s;
    spread_init(&s);
    ck_assert_int_eq(measure_hold(&s, &(spread_peer){0}, START_MS, 2 * SECOND_MS),
                     2 * SECOND_MS + SPREAD_PATIENCE_MS);
    ck_assert_int_eq(measure_hold(&s, &(spread_peer){0}, 2 * START_MS, MINUTE_MS),
                     SPREAD_HOLD_MAX_MS);
    spread_destroy(&s);
}
END_TEST

START_TEST(a_peer_that_never_cancels_is_held_ever_more_seldom)
{
    spread s;
    spread_init(&s);
    spread_peer peer = {0};
    msec now = START_MS;
    for (int doublings = 1; doublings < 10; doublings++) {
        ck_assert_int_eq(measure_hold(&s, &peer, now, 0), SPREAD_PATIENCE_MS);
        now += SPREAD_PATIENCE_MS + (SPREAD_PATIENCE_MS << MIN(doublings, 6));
        ck_assert_int_eq(measure_hold(&s, &peer, now - 1, 0), 0);
    }
    spread_note_cancel(&peer);
    ck_assert_int_eq(measure_hold(&s, &peer, now, 0), SPREAD_PATIENCE_MS);
    ck_assert_int_eq(measure_hold(&s, &peer, now + 3 * SPREAD_PATIENCE_MS, 0), SPREAD_PATIENCE_MS);
    spread_destroy(&s);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_piece_is_promised_to_one_peer_while_it_goes_on_asking);
    tcase_add_test(tests, a_peer_that_leaves_frees_only_its_own_pieces);
    tcase_add_test(tests, no_piece_of_a_huge_torrent_is_mistaken_for_another);
    tcase_add_test(tests, a_hold_ends_when_first_copies_stop);
    tcase_add_test(tests, a_distant_booking_does_not_hold_requests_for_long);
    tcase_add_test(tests, without_a_limit_only_a_peer_with_other_sources_is_held);
    tcase_add_test(tests, a_hold_outlasts_the_first_copy_up_to_a_cap);
    tcase_add_test(tests, a_peer_that_never_cancels_is_held_ever_more_seldom);
}
