/* The picker's rule, with a thread for each peer. */
#include "base/memory.h"
#include "base/thread.h"
#include "support/require.h"
#include "support/suite.h"
#include "swarm/picker_audit.h"

#include <sched.h>

enum {
    THREADS = 16,
    PIECES = 300,
    BLOCKS_PER_PIECE = 4,
    CLAIM_MAX = 8,
};

typedef struct {
    picker *picker;
    bool ticking; /* on a stopped clock there is no takeover, so every claim is known exactly */
    _Atomic msec now;
    pthread_barrier_t start;
    atomic_bool held[PIECES][BLOCKS_PER_PIECE];
    atomic_bool written[PIECES][BLOCKS_PER_PIECE];
    atomic_uint verified[PIECES];
} race;

typedef struct {
    race *race;
    rng random;
    pthread_t thread;
    picker_peer *seat;
    atomic_bool attention;
} racer;

static void write_block(racer *r, block b)
{
    race *shared = r->race;
    REQUIRE(!atomic_exchange(&shared->written[b.piece][b.begin / WIRE_BLOCK_SIZE], true));
    uint32_t piece;
    if (picker_stored(shared->picker, &b, 1, &piece) == 0)
        return;
    bool good = rng_below(&r->random, 5) > 0;
    for (size_t i = 0; i < BLOCKS_PER_PIECE; i++)
        REQUIRE(atomic_exchange(&shared->written[piece][i], good));
    shared->verified[piece] += good;
    picker_settle(shared->picker, &piece, &good, 1);
}

static void answer(racer *r, block b)
{
    race *shared = r->race;
    bool gives_up = rng_below(&r->random, 6) == 0;
    if (gives_up)
        picker_release(shared->picker, r->seat, &b, 1, rng_below(&r->random, 2), shared->now);
    if (gives_up && (!shared->ticking || rng_below(&r->random, 2)))
        return;
    bool wanted;
    picker_deliver(shared->picker, r->seat, &b, 1, shared->now, &wanted);
    REQUIRE(wanted || shared->ticking);
    if (wanted)
        write_block(r, b);
}

static void take_turn(racer *r)
{
    race *shared = r->race;
    picker_news news;
    picker_read_news(shared->picker, r->seat, true, &news);
    REQUIRE(news.revoked_count == 0 || shared->ticking);
    shared->now += shared->ticking ? rng_below(&r->random, 200) : 0;
    block blocks[CLAIM_MAX];
    picker_wish wish = {.max = 1 + rng_below(&r->random, shared->ticking ? CLAIM_MAX : 2)};
    size_t count = picker_claim(shared->picker, r->seat, &wish, shared->now, blocks);
    for (const block *b = blocks; b < blocks + count; b++) {
        bool was_held = atomic_exchange(&shared->held[b->piece][b->begin / WIRE_BLOCK_SIZE], true);
        REQUIRE(!was_held || shared->ticking);
    }
    sched_yield();
    for (const block *b = blocks; b < blocks + count; b++) {
        shared->held[b->piece][b->begin / WIRE_BLOCK_SIZE] = false;
        answer(r, *b);
    }
}

static void visit(racer *r)
{
    picker *p = r->race->picker;
    bitfield pieces;
    r->seat = picker_join(p, 1, &r->attention, &pieces);
    bool is_seed = rng_below(&r->random, 2);
    for (uint32_t piece = 0; piece < PIECES; piece++)
        bitfield_put(&pieces, piece, is_seed || rng_below(&r->random, 2));
    picker_peer_has_these(p, r->seat, &pieces);
    bitfield_free(&pieces);
    /* On a stopped clock a peer that has delivered looks instant, and would take over. */
    for (uint32_t turns = r->race->ticking ? 40 : 1; turns > 0; turns--)
        take_turn(r);
    if (rng_below(&r->random, r->race->ticking ? 4 : 200) == 0)
        picker_audit(p);
    picker_leave(p, r->seat);
}

static void *run(void *argument)
{
    racer *r = argument;
    pthread_barrier_wait(&r->race->start);
    while (picker_read_progress(r->race->picker).pieces_wanted > 0)
        visit(r);
    return NULL;
}

static void run_race(bool ticking)
{
    rng seeds = test_rng();
    bitfield none = bitfield_make(PIECES);
    uint32_t piece_length = BLOCKS_PER_PIECE * WIRE_BLOCK_SIZE;
    race shared = {.ticking = ticking, .now = 1};
    shared.picker = picker_new((uint64_t)PIECES * piece_length - 1, piece_length, &none,
                               BT_STRATEGY_RAREST, rng_next(&seeds));
    pthread_barrier_init(&shared.start, NULL, THREADS);
    racer racers[THREADS];
    for (racer *r = racers; r < racers + THREADS; r++) {
        *r = (racer){.race = &shared, .random = {rng_next(&seeds)}};
        ck_assert(thread_start(&r->thread, "racer", run, r));
    }
    for (racer *r = racers; r < racers + THREADS; r++)
        thread_join(r->thread);
    picker_audit(shared.picker);
    for (uint32_t piece = 0; piece < PIECES; piece++)
        REQUIRE(shared.verified[piece] == 1);
    pthread_barrier_destroy(&shared.start);
    picker_free(shared.picker);
    bitfield_free(&none);
}

START_TEST(no_block_is_held_by_two_threads)
{
    run_race(false);
}
END_TEST

START_TEST(no_block_is_written_twice_amid_takeovers_and_late_copies)
{
    run_race(true);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, no_block_is_held_by_two_threads);
    tcase_add_test(tests, no_block_is_written_twice_amid_takeovers_and_late_copies);
}
