#include "support/require.h"
#include "support/suite.h"
#include "swarm/choker.h"

enum {
    PEERS = 12,
    SLOTS = 4,
};

typedef struct {
    choke_record peers[PEERS];
    bool idle[PEERS]; /* never asks for a block */
    unsigned seconds[PEERS], changes[PEERS];
    size_t slots;
    msec now;
} club;

static club club_make(size_t interested)
{
    club c = {.slots = SLOTS};
    for (size_t i = 0; i < interested; i++)
        c.peers[i].interested = true;
    return c;
}

/* Returns how many are unchoked. */
static size_t tick(club *c)
{
    bool afresh = c->now % CHOKER_ROUND_MS == 0;
    c->now += SECOND_MS;
    choke_record *records[PEERS];
    bool before[PEERS];
    for (size_t i = 0; i < PEERS; i++) {
        records[i] = &c->peers[i];
        before[i] = records[i]->unchoked;
        if (before[i] && !c->idle[i])
            records[i]->served_at = c->now;
    }
    (afresh ? choker_deal : choker_fill)(records, PEERS, c->slots, c->now);
    size_t unchoked = 0;
    for (size_t i = 0; i < PEERS; i++) {
        unchoked += c->peers[i].unchoked;
        c->seconds[i] += c->peers[i].unchoked;
        c->changes[i] += c->peers[i].unchoked != before[i];
    }
    REQUIRE(unchoked <= c->slots);
    return unchoked;
}

static void run(club *c, unsigned seconds)
{
    while (seconds-- > 0)
        tick(c);
}

START_TEST(slots_are_never_exceeded_nor_left_empty_while_a_peer_waits)
{
    rng random = test_rng();
    for (size_t slots = 0; slots <= PEERS + 1; slots++) {
        club c = {.slots = slots};
        for (int step = 0; step < 2000; step++) {
            size_t i = rng_below(&random, PEERS);
            c.peers[i].interested = rng_below(&random, 3) > 0;
            c.peers[i].rate = rng_below(&random, 4);
            c.idle[i] = rng_below(&random, 4) == 0;
            size_t unchoked = tick(&c);
            for (i = 0; i < PEERS; i++)
                REQUIRE(unchoked == slots || c.peers[i].unchoked || !c.peers[i].interested);
        }
    }
}
END_TEST

START_TEST(the_best_givers_keep_their_slots_and_the_last_slot_goes_round)
{
    club c = club_make(PEERS);
    for (size_t i = 0; i < PEERS; i++)
        c.peers[i].rate = 1000 * i;
    size_t others = PEERS - (SLOTS - 1);
    unsigned turn = CHOKER_TURN_MS / SECOND_MS;
    run(&c, 3 * others * turn);
    for (size_t i = 0; i < PEERS; i++)
        ck_assert_uint_eq(c.seconds[i], 3 * turn * (i < others ? 1 : others));
}
END_TEST

START_TEST(a_peer_that_starts_giving_wins_a_slot_within_a_round)
{
    club c = club_make(PEERS);
    run(&c, 5);
    ck_assert(!c.peers[PEERS - 1].unchoked);
    c.peers[PEERS - 1].rate = 1;
    run(&c, CHOKER_ROUND_MS / SECOND_MS);
    ck_assert(c.peers[PEERS - 1].unchoked);
}
END_TEST

START_TEST(seeding_shares_the_slots_evenly_in_whole_turns)
{
    for (size_t count = SLOTS + 1; count <= PEERS; count++) {
        club c = club_make(count);
        run(&c, 3600);
        unsigned share = 3600 * SLOTS / count;
        for (size_t i = 0; i < count; i++) {
            ck_assert_double_eq_tol(c.seconds[i], share, share * 0.05);
            ck_assert_int_le(c.changes[i] / 2 * CHOKER_TURN_MS, c.seconds[i] * SECOND_MS);
        }
    }
}
END_TEST

START_TEST(nobody_is_choked_while_there_are_slots_for_all)
{
    club c = club_make(SLOTS);
    c.idle[0] = true;
    run(&c, 300);
    for (size_t i = 0; i < PEERS; i++)
        ck_assert_uint_eq(c.changes[i], i < SLOTS);
}
END_TEST

START_TEST(a_peer_that_loses_interest_gives_way_at_once)
{
    club c = club_make(SLOTS + 1);
    tick(&c);
    c.peers[0].interested = false;
    tick(&c);
    ck_assert(!c.peers[0].unchoked && c.peers[SLOTS].unchoked);
}
END_TEST

/* Of 1000 seconds, how many each of a few honest peers is served on average. */
static unsigned seconds_among_idlers(uint64_t idlers_rate)
{
    club c = club_make(PEERS);
    for (size_t i = 0; i < PEERS - SLOTS; i++) {
        c.idle[i] = true;
        c.peers[i].rate = idlers_rate;
    }
    run(&c, 1000);
    unsigned seconds = 0;
    for (size_t i = PEERS - SLOTS; i < PEERS; i++)
        seconds += c.seconds[i];
    return seconds / SLOTS;
}

START_TEST(idle_peers_cannot_hog_the_slots_even_by_sending_a_trickle)
{
    ck_assert_uint_gt(seconds_among_idlers(0), 500);
    ck_assert_uint_gt(seconds_among_idlers(1), 500);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, slots_are_never_exceeded_nor_left_empty_while_a_peer_waits);
    tcase_add_test(tests, the_best_givers_keep_their_slots_and_the_last_slot_goes_round);
    tcase_add_test(tests, a_peer_that_starts_giving_wins_a_slot_within_a_round);
    tcase_add_test(tests, seeding_shares_the_slots_evenly_in_whole_turns);
    tcase_add_test(tests, nobody_is_choked_while_there_are_slots_for_all);
    tcase_add_test(tests, a_peer_that_loses_interest_gives_way_at_once);
    tcase_add_test(tests, idle_peers_cannot_hog_the_slots_even_by_sending_a_trickle);
}
