#include "proto/rc4.h"

#include <endian.h>

enum {
    WORD_SIZE = sizeof(uint64_t)
};

void rc4_init(rc4 *cipher, span key)
{
    uint32_t *state = cipher->state;
    for (uint32_t i = 0; i < RC4_STATE_SIZE; i++)
        state[i] = i;
    uint8_t j = 0;
    for (size_t i = 0; i < RC4_STATE_SIZE; i++) {
        uint32_t moved = state[i];
        j = (uint8_t)(j + moved + key.data[i % key.size]);
        state[i] = state[j];
        state[j] = moved;
    }
    cipher->i = 1;
    cipher->j = 0;
}

static uint8_t next_byte(rc4 *cipher)
{
    uint32_t *state = cipher->state;
    uint32_t at_i = state[cipher->i];
    cipher->j = (uint8_t)(cipher->j + at_i);
    uint32_t at_j = state[cipher->j];
    state[cipher->j] = at_i;
    state[cipher->i++] = at_j;
    return (uint8_t)state[(uint8_t)(at_i + at_j)];
}

/* `i` is a multiple of WORD_SIZE, so it cannot wrap within a word.
 *
 * Each entry is loaded before the swap that precedes its turn, so that the load need not wait to
 * learn where that swap stores. One swap in 256 does hit it. The volatile keeps that case a branch:
 * a conditional move would bring the wait back. */
static void apply_to_words(rc4 *cipher, uint8_t *bytes, size_t count)
{
    uint32_t *state = cipher->state;
    uint8_t i = cipher->i;
    uint8_t j = cipher->j;
    uint32_t at_i = state[i];
    for (; count > 0; count--, bytes += WORD_SIZE) {
        uint32_t *row = state + i;
        uint64_t keystream = 0;
        i += WORD_SIZE;
#pragma GCC unroll 8
        for (size_t k = 0; k < WORD_SIZE; k++) {
            const uint32_t *next = k + 1 < WORD_SIZE ? row + k + 1 : state + i;
            j = (uint8_t)(j + at_i);
            uint32_t at_j = state[j];
            uint32_t at_next = *next;
            state[j] = at_i;
            row[k] = at_j;
            keystream |= (uint64_t)state[(uint8_t)(at_i + at_j)] << 8 * k;
            if (__builtin_expect(state + j == next, 0))
                at_next = *(const volatile uint32_t *)next;
            at_i = at_next;
        }
        uint64_t word;
        memcpy(&word, bytes, sizeof word);
        word ^= htole64(keystream);
        memcpy(bytes, &word, sizeof word);
    }
    cipher->i = i;
    cipher->j = j;
}

void rc4_apply(rc4 *cipher, uint8_t *bytes, size_t size)
{
    size_t done = 0;
    while (done < size && cipher->i % WORD_SIZE != 0)
        bytes[done++] ^= next_byte(cipher);
    size_t words = (size - done) / WORD_SIZE;
    apply_to_words(cipher, bytes + done, words);
    for (done += words * WORD_SIZE; done < size; done++)
        bytes[done] ^= next_byte(cipher);
}
