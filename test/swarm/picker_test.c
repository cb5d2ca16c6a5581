#include "base/memory.h"
#include "support/require.h"
#include "support/suite.h"
#include "swarm/picker_audit.h"
#include "swarm/request_queue.h"

enum {
    PEERS_MAX = 100,
    CLAIM_MAX = 64,
};

typedef struct {
    picker_peer *seat;
    atomic_bool attention;
    msec retry_at;
    block got[CLAIM_MAX];
    /* For simulate(). */
    msec block_ms, next_at;
    request_queue pending;
    size_t delivered, revoked;
} seat;

typedef struct {
    picker *picker;
    uint32_t piece_count;
    msec now;
    seat peers[PEERS_MAX];
    size_t peer_count;
} table;

static table table_make(uint32_t pieces, uint32_t blocks_each, bt_strategy strategy, uint64_t seed)
{
    bitfield none = bitfield_make(pieces);
    uint32_t length = blocks_each * WIRE_BLOCK_SIZE;
    picker *p = picker_new((uint64_t)pieces * length, length, &none, strategy, seed);
    bitfield_free(&none);
    return (table){.picker = p, .piece_count = pieces, .now = 1};
}

static void table_free(table *t)
{
    picker_audit(t->picker);
    for (seat *s = t->peers; s < t->peers + t->peer_count; s++) {
        picker_leave(t->picker, s->seat);
        request_queue_free(&s->pending);
    }
    picker_free(t->picker);
}

/* A peer with the pieces from `first` up to `end`. Senders count from 1. */
static seat *join(table *t, uint32_t first, uint32_t end)
{
    seat *s = &t->peers[t->peer_count++];
    bitfield pieces;
    s->seat = picker_join(t->picker, (uint32_t)t->peer_count, &s->attention, &pieces);
    for (uint32_t piece = 0; piece < t->piece_count; piece++)
        bitfield_put(&pieces, piece, piece >= first && piece < end);
    picker_peer_has_these(t->picker, s->seat, &pieces);
    bitfield_free(&pieces);
    return s;
}

static seat *join_seed(table *t, msec block_ms)
{
    seat *s = join(t, 0, t->piece_count);
    s->block_ms = block_ms;
    return s;
}

static size_t claim(table *t, seat *s, size_t max)
{
    picker_wish wish = {.max = max};
    size_t count = picker_claim(t->picker, s->seat, &wish, t->now, s->got);
    s->retry_at = wish.retry_at;
    return count;
}

static uint32_t next_piece(table *t, seat *s)
{
    REQUIRE(claim(t, s, 1) == 1);
    return s->got[0].piece;
}

static void deliver(table *t, seat *s, block b, bool good)
{
    bool wanted;
    uint32_t piece;
    picker_deliver(t->picker, s->seat, &b, 1, t->now, &wanted);
    REQUIRE(wanted);
    s->delivered++;
    if (picker_stored(t->picker, &b, 1, &piece))
        picker_settle(t->picker, &piece, &good, 1);
}

static void step(table *t, seat *s)
{
    bool woken = atomic_exchange(&s->attention, false) || t->now >= s->retry_at;
    picker_news news;
    picker_read_news(t->picker, s->seat, true, &news);
    for (size_t i = 0; i < news.revoked_count; i++, s->revoked++)
        REQUIRE(request_queue_remove(&s->pending, news.revoked[i], NULL));
    if (s->pending.count > 0 && t->now >= s->next_at) {
        deliver(t, s, request_queue_pop(&s->pending).block, true);
        s->next_at = t->now + s->block_ms;
        woken = true;
    }
    if (s->pending.count == 0)
        s->next_at = t->now + s->block_ms;
    size_t count = woken ? claim(t, s, CLAIM_MAX / 2 - s->pending.count) : 0;
    for (size_t i = 0; i < count; i++)
        request_queue_push(&s->pending, s->got[i], t->now);
}

/* Each peer sends a block every `block_ms`. Returns the simulated time that the download took. */
static msec simulate(table *t)
{
    for (; picker_read_progress(t->picker).pieces_wanted > 0; t->now++) {
        REQUIRE(t->now < 2 * MINUTE_MS);
        for (seat *s = t->peers; s < t->peers + t->peer_count; s++)
            step(t, s);
    }
    return t->now;
}

START_TEST(timed_out_blocks_come_first_then_begun_pieces_then_the_rarest)
{
    table t = table_make(4, 2, BT_STRATEGY_RAREST, 1);
    seat *starter = join(&t, 0, 1);
    seat *laggard = join(&t, 1, 2);
    join(&t, 0, 3);
    seat *seed = join_seed(&t, 0);
    ck_assert_uint_eq(claim(&t, starter, 1), 1);
    ck_assert_uint_eq(claim(&t, laggard, 2), 2);
    picker_release(t.picker, laggard->seat, laggard->got, 1, true, t.now);
    static const uint32_t ORDER[] = {1, 0, 3, 3, 2, 2};
    for (size_t i = 0; i < COUNT_OF(ORDER); i++)
        ck_assert_uint_eq(next_piece(&t, seed), ORDER[i]);
    table_free(&t);
}
END_TEST

/* A bit for each of 8 pieces that ever came first, when pieces 0 to 3 are the commoner. */
static unsigned first_choices(bt_strategy strategy)
{
    rng seeds = test_rng();
    unsigned seen = 0;
    for (int i = 0; i < 300; i++) {
        table t = table_make(8, 1, strategy, rng_next(&seeds));
        join(&t, 0, 4);
        seen |= 1U << next_piece(&t, join_seed(&t, 0));
        table_free(&t);
    }
    return seen;
}

START_TEST(rarest_breaks_ties_at_random_and_the_other_strategies_ignore_rarity)
{
    ck_assert_uint_eq(first_choices(BT_STRATEGY_RAREST), 0xf0);
    ck_assert_uint_eq(first_choices(BT_STRATEGY_RANDOM), 0xff);
    ck_assert_uint_eq(first_choices(BT_STRATEGY_SEQUENTIAL), 0x01);
}
END_TEST

START_TEST(sequential_goes_in_order_and_returns_for_a_released_piece)
{
    table t = table_make(200, 1, BT_STRATEGY_SEQUENTIAL, 1);
    seat *s = join(&t, 5, 200);
    for (uint32_t piece = 5; piece < 150; piece++)
        ck_assert_uint_eq(next_piece(&t, s), piece);
    picker_release(t.picker, s->seat, &(block){9, 0, WIRE_BLOCK_SIZE}, 1, false, t.now);
    ck_assert_uint_eq(next_piece(&t, s), 9);
    ck_assert_uint_eq(next_piece(&t, s), 150);
    ck_assert_uint_eq(picker_count_unavailable(t.picker), 5);
    table_free(&t);
}
END_TEST

START_TEST(a_silent_peer_delays_the_finish_by_a_moment_at_most)
{
    table t = table_make(50, 4, BT_STRATEGY_RAREST, test_rng().state);
    seat *silent = join_seed(&t, NEVER);
    seat *honest = join_seed(&t, 5);
    ck_assert_int_lt(simulate(&t), 200 * honest->block_ms + 300);
    ck_assert_uint_ge(silent->revoked, CLAIM_MAX / 2);
    table_free(&t);
}
END_TEST

START_TEST(a_stalled_claim_is_found_in_a_crowd_a_few_owners_at_a_time)
{
    uint32_t owners = PEERS_MAX - 1;
    table t = table_make(owners, 1, BT_STRATEGY_SEQUENTIAL, 1);
    for (uint32_t piece = 0; piece < owners; piece++)
        REQUIRE(next_piece(&t, join_seed(&t, 0)) == piece);
    seat *taker = join(&t, owners - 1, owners);
    t.now += 5 * SECOND_MS;
    msec began_at = t.now;
    while (claim(&t, taker, 1) == 0) {
        REQUIRE(taker->retry_at > t.now && taker->retry_at < began_at + SECOND_MS);
        t.now = taker->retry_at;
    }
    ck_assert_int_gt(t.now, began_at);
    ck_assert_uint_eq(taker->got[0].piece, owners - 1);
    table_free(&t);
}
END_TEST

START_TEST(two_slow_peers_do_not_trade_a_block_for_ever)
{
    table t = table_make(1, 1, BT_STRATEGY_RAREST, 1);
    seat *first = join_seed(&t, 7 * SECOND_MS);
    seat *second = join_seed(&t, 7 * SECOND_MS);
    ck_assert_int_lt(simulate(&t), 30 * SECOND_MS);
    ck_assert_uint_le(first->revoked + second->revoked, 6);
    table_free(&t);
}
END_TEST

START_TEST(faster_peers_deliver_more_and_slow_ones_do_not_hold_up_the_end)
{
    table t = table_make(250, 4, BT_STRATEGY_RAREST, test_rng().state);
    seat *slow = join_seed(&t, 400);
    seat *middling = join_seed(&t, 20);
    seat *fast = join_seed(&t, 4);
    ck_assert_int_lt(simulate(&t), 1000 * fast->block_ms);
    ck_assert_uint_gt(fast->delivered, 4 * middling->delivered);
    ck_assert_uint_gt(middling->delivered, 10 * slow->delivered);
    table_free(&t);
}
END_TEST

START_TEST(a_failed_piece_goes_to_one_sender_unless_that_one_stops)
{
    table t = table_make(1, 4, BT_STRATEGY_RAREST, 1);
    seat *first = join_seed(&t, 0);
    seat *second = join_seed(&t, 0);
    for (size_t i = 0; i < 4; i++) {
        next_piece(&t, &t.peers[i % 2]);
        deliver(&t, &t.peers[i % 2], t.peers[i % 2].got[0], false);
    }
    ck_assert_uint_eq(claim(&t, first, 2), 2);
    ck_assert_uint_eq(claim(&t, second, 2), 0);
    picker_release(t.picker, first->seat, first->got, 2, false, t.now);
    ck_assert(second->attention && picker_take_attention(t.picker));
    ck_assert_uint_eq(claim(&t, second, 4), 4);
    table_free(&t);
}
END_TEST

START_TEST(a_block_of_the_wrong_shape_is_not_wanted)
{
    table t = table_make(1, 2, BT_STRATEGY_RAREST, 1);
    seat *s = join_seed(&t, 0);
    static const block WRONG[] = {{0, 1, 16384}, {0, 0, 16383}, {0, 32768, 16384}, {1, 0, 16384}};
    bool wanted[COUNT_OF(WRONG)];
    ck_assert_uint_eq(claim(&t, s, 2), 2);
    picker_deliver(t.picker, s->seat, WRONG, COUNT_OF(WRONG), t.now, wanted);
    ck_assert_ptr_null(memchr(wanted, true, sizeof wanted));
    table_free(&t);
}
END_TEST

START_TEST(half_a_million_pieces_are_each_fetched_and_announced_once)
{
    table t = table_make(500000, 1, BT_STRATEGY_RAREST, test_rng().state);
    join(&t, 0, 300000);
    join(&t, 200000, 500000);
    seat *sparse = join(&t, 250000, 250010);
    ck_assert_uint_eq(claim(&t, sparse, 10), 10);
    picker_release(t.picker, sparse->seat, sparse->got, 10, false, t.now);
    for (size_t turn = 0; picker_read_progress(t.picker).pieces_wanted > 0; turn++) {
        REQUIRE(turn < t.piece_count);
        seat *s = &t.peers[turn % 2];
        for (size_t left = claim(&t, s, CLAIM_MAX); left > 0; left--)
            deliver(&t, s, s->got[left - 1], true);
    }
    ck_assert_uint_eq(t.peers[0].delivered + t.peers[1].delivered, t.piece_count);
    size_t announced = 0;
    for (picker_news news = {.more = true}; news.more; announced += news.gained_count)
        picker_read_news(t.picker, sparse->seat, true, &news);
    ck_assert_uint_eq(announced, t.piece_count);
    table_free(&t);
}
END_TEST

START_TEST(a_piece_that_is_skipped_once_begun_is_still_finished)
{
    static const uint8_t NONE[3];
    table t = table_make(3, 2, BT_STRATEGY_SEQUENTIAL, 1);
    seat *seed = join_seed(&t, 0);
    ck_assert_uint_eq(claim(&t, seed, 1), 1);
    picker_prioritize(t.picker, NONE);
    deliver(&t, seed, seed->got[0], true);
    ck_assert_uint_eq(claim(&t, seed, CLAIM_MAX), 1);
    deliver(&t, seed, seed->got[0], true);
    picker_progress progress = picker_read_progress(t.picker);
    ck_assert(progress.pieces_wanted == 0 && progress.bytes_wanted_done == progress.bytes_wanted);
    table_free(&t);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_piece_that_is_skipped_once_begun_is_still_finished);
    tcase_add_test(tests, timed_out_blocks_come_first_then_begun_pieces_then_the_rarest);
    tcase_add_test(tests, rarest_breaks_ties_at_random_and_the_other_strategies_ignore_rarity);
    tcase_add_test(tests, sequential_goes_in_order_and_returns_for_a_released_piece);
    tcase_add_test(tests, a_silent_peer_delays_the_finish_by_a_moment_at_most);
    tcase_add_test(tests, a_stalled_claim_is_found_in_a_crowd_a_few_owners_at_a_time);
    tcase_add_test(tests, two_slow_peers_do_not_trade_a_block_for_ever);
    tcase_add_test(tests, faster_peers_deliver_more_and_slow_ones_do_not_hold_up_the_end);
    tcase_add_test(tests, a_failed_piece_goes_to_one_sender_unless_that_one_stops);
    tcase_add_test(tests, a_block_of_the_wrong_shape_is_not_wanted);
    tcase_add_test(tests, half_a_million_pieces_are_each_fetched_and_announced_once);
}
