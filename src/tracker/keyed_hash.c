#include "tracker/keyed_hash.h"

#include <endian.h>

static inline uint64_t rotate(uint64_t word, int bits)
{
    return word << bits | word >> (64 - bits);
}

static inline void mix(uint64_t v[4])
{
    v[0] += v[1];
    v[2] += v[3];
    v[1] = rotate(v[1], 13) ^ v[0];
    v[3] = rotate(v[3], 16) ^ v[2];
    v[2] += v[1];
    v[0] = rotate(v[0], 32) + v[3];
    v[1] = rotate(v[1], 17) ^ v[2];
    v[3] = rotate(v[3], 21) ^ v[0];
    v[2] = rotate(v[2], 32);
}

static inline void absorb(uint64_t v[4], uint64_t word)
{
    v[3] ^= word;
    mix(v);
    mix(v);
    v[0] ^= word;
}

uint64_t keyed_hash(const hash_secret *secret, const void *bytes, size_t size)
{
    uint64_t v[4] = {
        secret->words[0] ^ 0x736f6d6570736575U,
        secret->words[1] ^ 0x646f72616e646f6dU,
        secret->words[0] ^ 0x6c7967656e657261U,
        secret->words[1] ^ 0x7465646279746573U,
    };
    const uint8_t *at = bytes;
    for (size_t i = 0; i < size / 8; i++, at += 8) {
        uint64_t word;
        memcpy(&word, at, sizeof word);
        absorb(v, le64toh(word));
    }
    uint64_t last = (uint64_t)size << 56;
    for (size_t i = 0; i < size % 8; i++)
        last |= (uint64_t)at[i] << 8 * i;
    absorb(v, last);
    v[2] ^= 0xff;
    for (int round = 0; round < 4; round++)
        mix(v);
    return v[0] ^ v[1] ^ v[2] ^ v[3];
}
