/* Blocks that stay where a channel received them. */
#include "support/suite.h"
#include "swarm/channel.h"
#include "swarm/stash.h"

#include <sys/socket.h>
#include <unistd.h>

enum {
    PIECES = 64,
    PIECE_BLOCKS = 4,
    BLOCKS = PIECES * PIECE_BLOCKS
};

static const bt_metainfo_facts FACTS = {.total_size = (uint64_t)BLOCKS * WIRE_BLOCK_SIZE - 1,
                                        .piece_count = PIECES,
                                        .piece_length = PIECE_BLOCKS * WIRE_BLOCK_SIZE};

static bool put(stash *s, uint32_t number, const uint8_t *data, slab *home)
{
    block b = {number / PIECE_BLOCKS, number % PIECE_BLOCKS * WIRE_BLOCK_SIZE, WIRE_BLOCK_SIZE};
    return stash_put(s, &b, &data, 1, home);
}

static bool put_in_large_slab(stash *s, slab_pool *pool, uint32_t number)
{
    slab *home = slab_new(pool, MIB);
    memset(home->bytes, (int)number, WIRE_BLOCK_SIZE);
    bool is_taken = put(s, number, home->bytes, home);
    slab_disown(home);
    return is_taken;
}

START_TEST(single_blocks_in_large_slabs_pin_no_more_than_the_pool)
{
    slab_pool *pool = slab_pool_new();
    stash *s = stash_new(&FACTS);
    uint32_t taken = 0;
    while (taken < BLOCKS && put_in_large_slab(s, pool, taken))
        taken++;
    ck_assert_uint_eq(taken, 24);
    ck_assert_ptr_null(stash_get(s, taken / PIECE_BLOCKS));

    stash_drop(s, &(uint32_t){0}, 1);
    ck_assert(put_in_large_slab(s, pool, taken + 1));
    piece_copy copy = stash_get(s, taken / PIECE_BLOCKS);
    ck_assert(!copy[0] && copy[1]);
    stash_free(s);
    slab_pool_free(pool);
}
END_TEST

START_TEST(stranded_blocks_give_their_slabs_back_and_keep_their_bytes)
{
    slab_pool *pool = slab_pool_new();
    stash *s = stash_new(&FACTS);
    for (uint32_t number = BLOCKS - 24; number < BLOCKS; number++)
        ck_assert(put_in_large_slab(s, pool, number));
    uint32_t sealed = PIECES - 2;
    stash_seal(s, &sealed, 1);
    const uint8_t *being_hashed = stash_get(s, sealed)[0];
    stash_compact(s);
    ck_assert(!put_in_large_slab(s, pool, 0));
    stash_compact(s);

    uint32_t taken = 0;
    while (put_in_large_slab(s, pool, taken))
        taken++;
    ck_assert_uint_eq(taken, 24 - PIECE_BLOCKS - 1);
    ck_assert_ptr_eq(stash_get(s, sealed)[0], being_hashed);
    for (uint32_t number = BLOCKS - 24; number < BLOCKS; number++) {
        const uint8_t *data = stash_get(s, number / PIECE_BLOCKS)[number % PIECE_BLOCKS];
        ck_assert(data[0] == number && data[WIRE_BLOCK_SIZE - 2] == number);
    }
    stash_free(s);
    slab_pool_free(pool);
}
END_TEST

/* Sends a block full of `number` in parts of random size, and waits until it is the input. */
static void pass_block(channel *c, int sender, uint8_t number, rng *random)
{
    uint8_t bytes[WIRE_BLOCK_SIZE];
    memset(bytes, number, sizeof bytes);
    size_t room = (20 + rng_below(random, 200)) * KIB;
    for (size_t sent = 0; channel_input(c).size < sizeof bytes;) {
        size_t size = rng_below(random, sizeof bytes - sent + 1);
        ck_assert_int_eq(write(sender, bytes + sent, size), size);
        sent += size;
        ck_assert_int_eq(channel_receive(c, sizeof bytes, room, 0, NULL), BT_OK);
    }
}

START_TEST(kept_blocks_outlast_further_input_and_the_channel)
{
    int ends[2];
    ck_assert_int_eq(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
    rng random = test_rng();
    slab_pool *pool = slab_pool_new();
    stash *s = stash_new(&FACTS);
    channel c = channel_make(ends[0], NULL, pool, 0);
    for (uint32_t number = 0; number < BLOCKS; number++) {
        pass_block(&c, ends[1], (uint8_t)number, &random);
        ck_assert(put(s, number, channel_input(&c).data, c.input));
        channel_consume(&c, WIRE_BLOCK_SIZE);
        /* The slabs of odd pieces come round again. */
        if (number % (2 * PIECE_BLOCKS) == 2 * PIECE_BLOCKS - 1)
            stash_drop(s, &(uint32_t){number / PIECE_BLOCKS}, 1);
    }
    channel_close(&c);
    close(ends[1]);
    for (uint32_t piece = 0; piece < PIECES; piece += 2) {
        for (uint32_t i = 0; i < PIECE_BLOCKS; i++) {
            uint8_t expected[WIRE_BLOCK_SIZE];
            memset(expected, (uint8_t)(piece * PIECE_BLOCKS + i), sizeof expected);
            ck_assert(memcmp(stash_get(s, piece)[i], expected, sizeof expected) == 0);
        }
    }
    stash_free(s);
    slab_pool_free(pool);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, single_blocks_in_large_slabs_pin_no_more_than_the_pool);
    tcase_add_test(tests, stranded_blocks_give_their_slabs_back_and_keep_their_bytes);
    tcase_add_test(tests, kept_blocks_outlast_further_input_and_the_channel);
}
