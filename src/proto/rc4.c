#include "proto/rc4.h"

enum {
    ROW_SIZE = 16,
    IS_LITTLE_ENDIAN = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
};

typedef uint16_t byte_pairs __attribute__((vector_size(ROW_SIZE)));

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

/* Unlike a cast, this lets GCC load straight into a vector. */
static uint16_t low_half(const uint32_t *entry)
{
    uint16_t half;
    memcpy(&half, (const uint8_t *)entry + (IS_LITTLE_ENDIAN ? 0 : sizeof half), sizeof half);
    return half;
}

/* Each element of `first` and `second` holds one byte. */
static byte_pairs interleave(byte_pairs first, byte_pairs second)
{
    return IS_LITTLE_ENDIAN ? first | second << 8 : first << 8 | second;
}

/* `i` is a multiple of ROW_SIZE, so it cannot wrap within a row. The keystream gathers in vectors,
 * where one instruction loads a byte and puts it in its place.
 *
 * Each entry is loaded before the swap that precedes its turn, so that the load need not wait to
 * learn where that swap stores. One swap in 256 does hit it, which shows because no two entries are
 * equal. The volatile keeps that case a branch: a conditional move would bring the wait back. */
static void apply_to_rows(rc4 *cipher, uint8_t *bytes, size_t count)
{
    uint32_t *state = cipher->state;
    uint8_t i = cipher->i;
    uint8_t j = cipher->j;
    uint32_t at_i = state[i];
    for (; count > 0; count--, bytes += ROW_SIZE) {
        uint32_t *row = state + i;
        byte_pairs keystream[2] = {{0}};
        i += ROW_SIZE;
#pragma GCC unroll 16
        for (size_t k = 0; k < ROW_SIZE; k++) {
            const uint32_t *next = k + 1 < ROW_SIZE ? row + k + 1 : state + i;
            j = (uint8_t)(j + at_i);
            uint32_t at_j = state[j];
            uint32_t at_next = *next;
            state[j] = at_i;
            row[k] = at_j;
            byte_pairs gathered = keystream[k % 2];
            gathered[k / 2] = low_half(&state[(uint8_t)(at_i + at_j)]);
            keystream[k % 2] = gathered;
            if (__builtin_expect(at_j == at_next, 0))
                at_next = *(const volatile uint32_t *)next;
            at_i = at_next;
        }
        byte_pairs text;
        memcpy(&text, bytes, sizeof text);
        text ^= interleave(keystream[0], keystream[1]);
        memcpy(bytes, &text, sizeof text);
    }
    cipher->i = i;
    cipher->j = j;
}

void rc4_apply(rc4 *cipher, uint8_t *bytes, size_t size)
{
    size_t done = 0;
    while (done < size && cipher->i % ROW_SIZE != 0)
        bytes[done++] ^= next_byte(cipher);
    size_t rows = (size - done) / ROW_SIZE;
    apply_to_rows(cipher, bytes + done, rows);
    for (done += rows * ROW_SIZE; done < size; done++)
        bytes[done] ^= next_byte(cipher);
}
