#include "base/memory.h"
#include "support/suite.h"
#include "swarm/block_cutter.h"
#include "swarm/picker_audit.h"
#include "swarm/picker_runs.h"

/* Pieces end within a block, and the torrent within a piece. */
#define PIECE ((uint64_t)40000)
#define PIECES 64
#define TOTAL (PIECES * PIECE - 123)

static picker *p;
static picker_peer *first, *second;
static atomic_bool attention;

static picker_peer *join_without(uint32_t sender, uint32_t lacking)
{
    bitfield pieces;
    picker_peer *peer = picker_join(p, sender, &attention, &pieces);
    for (uint32_t piece = 0; piece < PIECES; piece++)
        bitfield_put(&pieces, piece, piece != lacking);
    picker_peer_has_these(p, peer, &pieces);
    bitfield_free(&pieces);
    return peer;
}

/* The second source lacks piece 2. */
static void begin(bt_strategy strategy)
{
    bitfield none = bitfield_make(PIECES);
    p = picker_new(TOTAL, PIECE, &none, strategy, test_rng().state);
    bitfield_free(&none);
    first = join_without(1, PIECES);
    second = join_without(2, 2);
}

static void finish(void)
{
    picker_audit(p);
    picker_leave(p, first);
    picker_leave(p, second);
    picker_free(p);
}

static picker_run claim(picker_peer *peer, uint64_t bytes_max, msec now)
{
    msec retry_at;
    picker_run run = picker_claim_run(p, peer, bytes_max, now, &retry_at);
    picker_audit(p);
    return run;
}

static void deliver(picker_peer *peer, picker_run run)
{
    for (uint64_t at = run.begin; at < run.end;) {
        block b = {at / PIECE, at % PIECE, MIN(PIECE - at % PIECE, TOTAL - at)};
        b.length = MIN(b.length, WIRE_BLOCK_SIZE);
        bool wanted;
        uint32_t whole;
        picker_deliver(p, peer, &b, 1, 1, &wanted);
        ck_assert(wanted);
        picker_stored(p, &b, 1, &whole);
        at += b.length;
    }
}

static void assert_run(picker_run run, uint64_t from, uint64_t to)
{
    ck_assert_uint_eq(run.begin, from);
    ck_assert_uint_eq(run.end, to);
}

START_TEST(a_scattered_order_still_gives_few_runs_that_cover_all_once)
{
    begin(BT_STRATEGY_RAREST);
    size_t count = 0;
    for (uint64_t done = 0; done < TOTAL; count++) {
        picker_run run = claim(first, 16 * PIECE, 1);
        ck_assert(run.begin < run.end && run.end - run.begin <= 16 * PIECE);
        deliver(first, run);
        done += run.end - run.begin;
    }
    ck_assert_uint_le(count, 8);
    ck_assert_uint_eq(picker_next_needed(p, first, 0), TOTAL);
    finish();
}
END_TEST

START_TEST(a_run_stops_at_a_piece_that_is_lacking_or_claimed)
{
    begin(BT_STRATEGY_SEQUENTIAL);
    assert_run(claim(second, TOTAL, 1), 0, 2 * PIECE);
    assert_run(claim(first, 1, 1), 2 * PIECE, 3 * PIECE);
    picker_release_runs(p, second, 1);
    deliver(first, picker_held_run(p, first));
    assert_run(claim(first, TOTAL, 1), 0, 2 * PIECE);
    finish();
}
END_TEST

START_TEST(a_run_resumes_within_a_piece_that_another_left)
{
    begin(BT_STRATEGY_SEQUENTIAL);
    claim(second, PIECE, 1);
    deliver(second, (picker_run){0, WIRE_BLOCK_SIZE});
    picker_release_runs(p, second, 1);
    assert_run(claim(first, 3 * PIECE, 1), WIRE_BLOCK_SIZE, 3 * PIECE);
    finish();
}
END_TEST

START_TEST(the_end_of_a_stalled_run_is_taken_over)
{
    begin(BT_STRATEGY_SEQUENTIAL);
    assert_run(claim(first, PIECES * PIECE, 1), 0, TOTAL);
    picker_run taken = claim(second, 4 * PIECE, MINUTE_MS);
    ck_assert(taken.begin < taken.end && taken.end == TOTAL);
    assert_run(picker_held_run(p, first), 0, taken.begin);
    finish();
}
END_TEST

START_TEST(a_sweep_needs_claimed_blocks_but_not_received_or_lacking_ones)
{
    begin(BT_STRATEGY_SEQUENTIAL);
    claim(first, 2 * PIECE, 1);
    deliver(first, (picker_run){0, PIECE + WIRE_BLOCK_SIZE});
    ck_assert_uint_eq(picker_next_needed(p, second, 0), PIECE + WIRE_BLOCK_SIZE);
    ck_assert_uint_eq(picker_next_needed(p, second, 2 * PIECE), 3 * PIECE);
    finish();
}
END_TEST

START_TEST(a_stream_in_any_portions_is_cut_into_the_same_blocks)
{
    static const size_t PORTIONS[] = {1, 1000, WIRE_BLOCK_SIZE, 50000, TOTAL};
    uint8_t *payload = memory_new(TOTAL, 1);
    for (size_t i = 0; i < TOTAL; i++)
        payload[i] = (uint8_t)(i % 251);
    bt_metainfo_facts facts = {.total_size = TOTAL, .piece_length = PIECE, .piece_count = PIECES};
    block_cutter cutter = {.facts = &facts};
    uint64_t next = 0;
    for (size_t at = 0; at < TOTAL; at += PORTIONS[_i]) {
        for (span bytes = {payload + at, MIN(PORTIONS[_i], TOTAL - at)}; bytes.size > 0;) {
            block blocks[4];
            const uint8_t *data[4];
            size_t count = block_cutter_cut(&cutter, &bytes, COUNT_OF(blocks), blocks, data);
            for (size_t i = 0; i < count; next += blocks[i++].length) {
                ck_assert_uint_eq(blocks[i].piece * PIECE + blocks[i].begin, next);
                ck_assert(memcmp(data[i], payload + next, blocks[i].length) == 0);
            }
        }
    }
    ck_assert_uint_eq(next, TOTAL);
    free(payload);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_scattered_order_still_gives_few_runs_that_cover_all_once);
    tcase_add_test(tests, a_run_stops_at_a_piece_that_is_lacking_or_claimed);
    tcase_add_test(tests, a_run_resumes_within_a_piece_that_another_left);
    tcase_add_test(tests, the_end_of_a_stalled_run_is_taken_over);
    tcase_add_test(tests, a_sweep_needs_claimed_blocks_but_not_received_or_lacking_ones);
    tcase_add_loop_test(tests, a_stream_in_any_portions_is_cut_into_the_same_blocks, 0, 5);
}
