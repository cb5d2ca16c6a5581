/* The body of a sha1_lanes_fn, in the compiler's vector notation, for little-endian processors.
 * From it the compiler picks rotates and three-input logic where the target has them.
 *
 * A file includes this once, after defining
 *     LANES           8 or 16
 *     LANES_TARGET    the attribute that allows the instructions
 *     LANES_FUNCTION  the name of the function to define */
#pragma once

#include "hash/sha1_lanes.h"

#define LANES_INLINE static inline __attribute__((always_inline)) LANES_TARGET
#define UNROLLED _Pragma("GCC unroll 80")

enum {
    BLOCK_WORDS = 16,
    ROUNDS = 80,
    PREFETCH_BYTES = 4 * SHA1_BLOCK_SIZE,
};

typedef uint32_t vector __attribute__((vector_size(4 * LANES)));
typedef uint8_t byte_vector __attribute__((vector_size(4 * LANES)));

#ifdef __clang__
#define SHUFFLE(type, a, b, ...) __builtin_shufflevector((type)(a), (type)(b), __VA_ARGS__)
#else
#define SHUFFLE(type, a, b, ...) __builtin_shuffle((type)(a), (type)(b), (type){__VA_ARGS__})
#endif

/* A quad is four words, or 128 bits. Each shuffle below is one instruction. */
#if LANES == 8
#define EACH_QUAD(pattern) pattern(0), pattern(4)
#define ALTERNATE_QUADS(first) QUAD(first), QUAD((first) + 8)
#else
#define EACH_QUAD(pattern) pattern(0), pattern(4), pattern(8), pattern(12)
#define ALTERNATE_QUADS(first)                                                                     \
    QUAD(first), QUAD((first) + 8), QUAD((first) + 16), QUAD((first) + 24)
#endif
#define QUAD(i) (i), (i) + 1, (i) + 2, (i) + 3
#define ZIP_LOW(i) (i), (i) + LANES, (i) + 1, (i) + 1 + LANES
#define ZIP_HIGH(i) ZIP_LOW((i) + 2)
#define SWAP_WORD(i) 4 * (i) + 3, 4 * (i) + 2, 4 * (i) + 1, 4 * (i)
#define SWAP_QUAD(i) SWAP_WORD(i), SWAP_WORD((i) + 1), SWAP_WORD((i) + 2), SWAP_WORD((i) + 3)

#define ROTATE(x, bits) ((x) << (bits) | (x) >> (32 - (bits)))

/* Transposes the four-by-four squares of words that four rows hold, one in each quad. */
LANES_INLINE void transpose_words(vector rows[4])
{
    UNROLLED
    for (size_t pass = 0; pass < 2; pass++) {
        vector old[4] = {rows[0], rows[1], rows[2], rows[3]};
        rows[0] = SHUFFLE(vector, old[0], old[2], EACH_QUAD(ZIP_LOW));
        rows[1] = SHUFFLE(vector, old[0], old[2], EACH_QUAD(ZIP_HIGH));
        rows[2] = SHUFFLE(vector, old[1], old[3], EACH_QUAD(ZIP_LOW));
        rows[3] = SHUFFLE(vector, old[1], old[3], EACH_QUAD(ZIP_HIGH));
    }
}

/* Transposes the square of quads in rows 0, 4, 8 and so on. */
LANES_INLINE void transpose_quads(vector *rows)
{
    UNROLLED
    for (size_t pass = 0; pass < LANES / 8; pass++) {
        vector old[LANES / 4];
        UNROLLED
        for (size_t i = 0; i < LANES / 4; i++)
            old[i] = rows[4 * i];
        UNROLLED
        for (size_t i = 0; i < LANES / 8; i++) {
            rows[4 * i] = SHUFFLE(vector, old[2 * i], old[2 * i + 1], ALTERNATE_QUADS(0));
            rows[4 * i + LANES / 2] =
                SHUFFLE(vector, old[2 * i], old[2 * i + 1], ALTERNATE_QUADS(4));
        }
    }
}

/* Sets `words[i]` to the i-th big-endian word after `offset` in every stream. */
LANES_INLINE void load_words(vector words[LANES], const uint8_t *const streams[], size_t offset)
{
    UNROLLED
    for (size_t lane = 0; lane < LANES; lane++) {
        byte_vector bytes;
        memcpy(&bytes, streams[lane] + offset, sizeof bytes);
        words[lane] = (vector)SHUFFLE(byte_vector, bytes, bytes, EACH_QUAD(SWAP_QUAD));
    }
    UNROLLED
    for (size_t row = 0; row < LANES; row += 4)
        transpose_words(words + row);
    UNROLLED
    for (size_t row = 0; row < 4; row++)
        transpose_quads(words + row);
}

/* Unrolled, every index and branch is a constant, and the five words never move. */
LANES_INLINE void compress(vector state[SHA1_STATE_WORDS], vector w[BLOCK_WORDS])
{
    static const uint32_t CONSTANTS[] = {0x5a827999, 0x6ed9eba1, 0x8f1bbcdc, 0xca62c1d6};
    vector a = state[0];
    vector b = state[1];
    vector c = state[2];
    vector d = state[3];
    vector e = state[4];
    UNROLLED
    for (size_t t = 0; t < ROUNDS; t++) {
        if (t >= BLOCK_WORDS) {
            vector mixed = w[t % 16] ^ w[(t - 14) % 16] ^ w[(t - 8) % 16] ^ w[(t - 3) % 16];
            w[t % 16] = ROTATE(mixed, 1);
        }
        vector next = e + CONSTANTS[t / 20] + w[t % 16];
        if (t < 20)
            next += d ^ (b & (c ^ d));
        else if (t >= 40 && t < 60)
            next += c ^ ((b ^ c) & (c ^ d));
        else
            next += b ^ c ^ d;
        next += ROTATE(a, 5);
        e = d;
        d = c;
        c = ROTATE(b, 30);
        b = a;
        a = next;
    }
    state[0] += a;
    state[1] += b;
    state[2] += c;
    state[3] += d;
    state[4] += e;
}

LANES_TARGET void LANES_FUNCTION(sha1_lanes_state *state, const uint8_t *const streams[],
                                 size_t blocks)
{
    vector sums[SHA1_STATE_WORDS];
    UNROLLED
    for (size_t i = 0; i < SHA1_STATE_WORDS; i++)
        memcpy(&sums[i], state->words[i], sizeof(vector));
    size_t size = blocks * SHA1_BLOCK_SIZE;
    for (size_t offset = 0; offset < size; offset += SHA1_BLOCK_SIZE) {
        size_t ahead = MIN(offset + PREFETCH_BYTES, size);
        UNROLLED
        for (size_t lane = 0; lane < LANES; lane++)
            __builtin_prefetch(streams[lane] + ahead, 0, 2);
        vector words[BLOCK_WORDS];
        UNROLLED
        for (size_t word = 0; word < BLOCK_WORDS; word += LANES)
            load_words(words + word, streams, offset + 4 * word);
        compress(sums, words);
    }
    UNROLLED
    for (size_t i = 0; i < SHA1_STATE_WORDS; i++)
        memcpy(state->words[i], &sums[i], sizeof(vector));
}
