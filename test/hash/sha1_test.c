#include "base/memory.h"
#include "base/text.h"
#include "hash/sha1.h"
#include "hash/sha1_lanes.h"
#include "support/suite.h"

#include <openssl/evp.h>
#include <stdio.h>

/* The 16-lane rounds without AVX-512, so that any processor can check them. */
static sha1_lanes_fn sixteen_plain_lanes;
#define LANES 16
#define LANES_TARGET
#define LANES_FUNCTION sixteen_plain_lanes
#include "hash/sha1_rounds.h"

static void assert_digest_of(span bytes, const uint8_t digest[SHA1_SIZE])
{
    uint8_t expected[EVP_MAX_MD_SIZE];
    ck_assert(EVP_Digest(bytes.data, bytes.size, expected, NULL, EVP_sha1(), NULL));
    ck_assert_msg(memcmp(digest, expected, SHA1_SIZE) == 0, "wrong for %zu bytes", bytes.size);
}

START_TEST(one_stream_gives_the_standard_digest)
{
    uint8_t digest[SHA1_SIZE];
    char hex[2 * SHA1_SIZE + 1];
    sha1_digest(span_of_text("abc"), digest);
    ck_assert_str_eq(text_to_hex(hex, (span){digest, SHA1_SIZE}),
                     "a9993e364706816aba3e25717850c26c9cd0d89d");
    sha1_digest((span){NULL, 0}, digest);
    assert_digest_of(span_of_text(""), digest);
}
END_TEST

/* Each stream is misaligned, and ends where its allocation does. */
static void check_batch(sha1_batch *batch, rng *random, size_t count, size_t size)
{
    uint8_t *blocks[SHA1_LANES_MAX];
    for (size_t i = 0; i < count; i++) {
        blocks[i] = memory_new(i + size, 1);
        rng_fill(random, blocks[i] + i, size);
    }
    sha1_batch_begin(batch, count);
    for (size_t at = 0; at < size;) {
        size_t step = (size_t)rng_below(random, 100) * SHA1_BLOCK_SIZE;
        step = MIN(step, size - at);
        const uint8_t *slices[SHA1_LANES_MAX] = {NULL};
        for (size_t i = 0; i < count; i++)
            slices[i] = blocks[i] + i + at;
        sha1_batch_feed(batch, slices, step);
        at += step;
    }
    uint8_t digests[SHA1_LANES_MAX][SHA1_SIZE];
    sha1_batch_finish(batch, digests);
    for (size_t i = 0; i < count; i++) {
        assert_digest_of((span){blocks[i] + i, size}, digests[i]);
        free(blocks[i]);
    }
}

START_TEST(each_engine_agrees_with_openssl)
{
    sha1_engine engine = _i;
    if (!sha1_engine_available(engine)) {
        printf("skipped: this processor has no %s\n", sha1_engine_name(engine));
        return;
    }
    rng random = test_rng();
    sha1_batch *batch = sha1_batch_new(engine);
    for (size_t count = 1; count <= SHA1_LANES_MAX; count++) {
        for (size_t size = 0; size <= 3 * SHA1_BLOCK_SIZE; size++)
            check_batch(batch, &random, count, size);
    }
    for (size_t round = 0; round < 340; round++)
        check_batch(batch, &random, round % (SHA1_LANES_MAX + 1), rng_below(&random, 20000));
    sha1_batch_free(batch);
}
END_TEST

static size_t pad_message(uint8_t *message, size_t size)
{
    size_t blocks = (size + 8) / SHA1_BLOCK_SIZE + 1;
    message[size] = 0x80;
    store_u64(message + blocks * SHA1_BLOCK_SIZE - 8, size * 8);
    return blocks;
}

START_TEST(sixteen_lane_rounds_agree_with_openssl_on_any_processor)
{
    static const uint32_t INITIAL[] = {0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0};
    rng random = {test_rng().state + (uint64_t)_i};
    uint8_t messages[LANES][2048] = {{0}};
    const uint8_t *streams[LANES];
    sha1_lanes_state state;
    size_t size = rng_below(&random, 2000);
    size_t blocks = 0;
    for (size_t lane = 0; lane < LANES; lane++) {
        rng_fill(&random, messages[lane], size);
        blocks = pad_message(messages[lane], size);
        streams[lane] = messages[lane];
        for (size_t word = 0; word < SHA1_STATE_WORDS; word++)
            state.words[word][lane] = INITIAL[word];
    }
    sixteen_plain_lanes(&state, streams, blocks);
    for (size_t lane = 0; lane < LANES; lane++) {
        uint8_t digest[SHA1_SIZE];
        for (size_t word = 0; word < SHA1_STATE_WORDS; word++)
            store_u32(digest + 4 * word, state.words[word][lane]);
        assert_digest_of((span){messages[lane], size}, digest);
    }
}
END_TEST

START_TEST(the_environment_chooses_only_among_available_engines)
{
    setenv("BITTORRENT_SHA1", "no such engine", 1);
    sha1_engine best = sha1_best_engine();
    ck_assert(sha1_engine_available(best));
    for (sha1_engine engine = SHA1_PORTABLE; engine <= SHA1_AVX512; engine++) {
        setenv("BITTORRENT_SHA1", sha1_engine_name(engine), 1);
        ck_assert_int_eq(sha1_best_engine(), sha1_engine_available(engine) ? engine : best);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, one_stream_gives_the_standard_digest);
    tcase_add_loop_test(tests, each_engine_agrees_with_openssl, SHA1_PORTABLE, SHA1_AVX512 + 1);
    tcase_add_loop_test(tests, sixteen_lane_rounds_agree_with_openssl_on_any_processor, 0, 10);
    tcase_add_test(tests, the_environment_chooses_only_among_available_engines);
}
