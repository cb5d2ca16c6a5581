/* Four streams through the SHA instructions, in turns.
 *
 * Each step of four rounds waits six cycles for the one before, but the unit can begin another
 * stream's every two. The registers cannot hold four message schedules as well, so those of the
 * next block are worked out meanwhile, one stream after another, and wait in memory.
 *
 * The SHA instructions have no AVX form, and among 256-bit ones each costs hundreds of cycles. */
#include "hash/sha1_lanes.h"

#ifdef __x86_64__
#include <immintrin.h>

#define SHA_TARGET __attribute__((target("sha,sse4.1")))
#define SHA_INLINE static inline __attribute__((always_inline)) SHA_TARGET
#define UNROLLED _Pragma("GCC unroll 20")

enum {
    LANES = 4,
    STEPS = 20,      /* of four rounds each */
    BLOCK_STEPS = 4, /* those whose words come straight from the block */
};

/* The instructions keep the first word of four at the top, and `e` alone there. */
typedef struct {
    __m128i abcd, e;
} stream_sums;

typedef struct {
    __m128i words[LANES][STEPS];
} schedule;

/* The four words for `step`. Steps go in order, and `recent` keeps the last four results. */
SHA_INLINE __m128i next_words(__m128i recent[BLOCK_STEPS], const uint8_t *block, size_t step)
{
    __m128i *words = &recent[step % 4];
    if (step < BLOCK_STEPS) {
        __m128i reversed = _mm_set_epi8(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
        memcpy(words, block + step * sizeof *words, sizeof *words);
        *words = _mm_shuffle_epi8(*words, reversed);
    } else {
        __m128i mixed = _mm_sha1msg1_epu32(*words, recent[(step - 3) % 4]) ^ recent[(step - 2) % 4];
        *words = _mm_sha1msg2_epu32(mixed, recent[(step - 1) % 4]);
    }
    return *words;
}

/* The instruction takes its round function only as a literal. */
SHA_INLINE __m128i four_rounds(__m128i abcd, __m128i words_and_e, size_t step)
{
    switch (step / 5) {
    case 0:
        return _mm_sha1rnds4_epu32(abcd, words_and_e, 0);
    case 1:
        return _mm_sha1rnds4_epu32(abcd, words_and_e, 1);
    case 2:
        return _mm_sha1rnds4_epu32(abcd, words_and_e, 2);
    default:
        return _mm_sha1rnds4_epu32(abcd, words_and_e, 3);
    }
}

/* Adds the blocks that `current` came from, and fills `next` from those at `next_offset`. */
SHA_INLINE void compress(stream_sums sums[LANES], const schedule *current, schedule *next,
                         const uint8_t *const streams[], size_t next_offset)
{
    __m128i abcd[LANES];
    __m128i words_and_e[LANES];
    UNROLLED
    for (size_t lane = 0; lane < LANES; lane++) {
        abcd[lane] = sums[lane].abcd;
        words_and_e[lane] = _mm_add_epi32(sums[lane].e, current->words[lane][0]);
    }
    __m128i recent[BLOCK_STEPS];
    UNROLLED
    for (size_t step = 0; step < STEPS; step++) {
        UNROLLED
        for (size_t lane = 0; lane < LANES; lane++) {
            /* This step's `a` becomes the next one's `e`, or after the last, a part of the sum. */
            __m128i addend = step + 1 < STEPS ? current->words[lane][step + 1] : sums[lane].e;
            __m128i following = _mm_sha1nexte_epu32(abcd[lane], addend);
            abcd[lane] = four_rounds(abcd[lane], words_and_e[lane], step);
            words_and_e[lane] = following;

            size_t turn = step * LANES + lane;
            next->words[turn / STEPS][turn % STEPS] =
                next_words(recent, streams[turn / STEPS] + next_offset, turn % STEPS);
        }
    }
    UNROLLED
    for (size_t lane = 0; lane < LANES; lane++) {
        sums[lane].abcd = _mm_add_epi32(sums[lane].abcd, abcd[lane]);
        sums[lane].e = words_and_e[lane];
    }
}

SHA_INLINE stream_sums load_sums(const sha1_lanes_state *state, size_t lane)
{
    uint32_t words[8] = {0};
    for (size_t i = 0; i < SHA1_STATE_WORDS; i++)
        words[i < 4 ? 3 - i : 7] = state->words[i][lane];
    stream_sums sums;
    memcpy(&sums, words, sizeof sums);
    return sums;
}

SHA_INLINE void store_sums(sha1_lanes_state *state, size_t lane, stream_sums sums)
{
    uint32_t words[8];
    memcpy(words, &sums, sizeof sums);
    for (size_t i = 0; i < SHA1_STATE_WORDS; i++)
        state->words[i][lane] = words[i < 4 ? 3 - i : 7];
}

SHA_TARGET void sha1_lanes_shani(sha1_lanes_state *state, const uint8_t *const streams[],
                                 size_t blocks)
{
    if (blocks == 0)
        return;
    stream_sums sums[LANES];
    schedule schedules[2];
    for (size_t lane = 0; lane < LANES; lane++) {
        sums[lane] = load_sums(state, lane);
        __m128i recent[BLOCK_STEPS];
        UNROLLED
        for (size_t step = 0; step < STEPS; step++)
            schedules[0].words[lane][step] = next_words(recent, streams[lane], step);
    }
    size_t last_offset = (blocks - 1) * SHA1_BLOCK_SIZE;
    for (size_t block = 0; block < blocks; block++) {
        /* The last block has no next, and schedules itself again. */
        size_t next_offset = MIN((block + 1) * SHA1_BLOCK_SIZE, last_offset);
        compress(sums, &schedules[block % 2], &schedules[(block + 1) % 2], streams, next_offset);
    }
    for (size_t lane = 0; lane < LANES; lane++)
        store_sums(state, lane, sums[lane]);
}
#endif
