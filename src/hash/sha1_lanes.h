/* SHA-1's compression function for several streams at once, one in each lane. */
#pragma once

#include "hash/sha1.h"

enum {
    SHA1_STATE_WORDS = 5,
    SHA1_LANES_MIN = 4
};

typedef struct {
    uint32_t words[SHA1_STATE_WORDS][SHA1_LANES_MAX]; /* by word, then by lane */
} sha1_lanes_state;

/* Adds `blocks` whole blocks of each stream to its lane. `streams` has one pointer, of any
 * alignment, for every lane of the engine. */
typedef void sha1_lanes_fn(sha1_lanes_state *state, const uint8_t *const streams[], size_t blocks);

#ifdef __x86_64__
sha1_lanes_fn sha1_lanes_shani;  /* 4 lanes */
sha1_lanes_fn sha1_lanes_avx2;   /* 8 lanes */
sha1_lanes_fn sha1_lanes_avx512; /* 16 lanes */
#endif
