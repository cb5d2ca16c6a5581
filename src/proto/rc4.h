/* The RC4 stream cipher. OpenSSL keeps its own in the legacy provider, which may be absent. */
#pragma once

#include "base/bytes.h"

enum {
    RC4_STATE_SIZE = 256
};

typedef struct {
    uint32_t state[RC4_STATE_SIZE]; /* bytes, but words are quicker to store and load again */
    uint8_t i, j;                   /* `i` is the entry that the next byte swaps */
} rc4;

/* `key` has 1 to 256 bytes. */
void rc4_init(rc4 *cipher, span key);

/* Encrypts or decrypts in place. */
void rc4_apply(rc4 *cipher, uint8_t *bytes, size_t size);
