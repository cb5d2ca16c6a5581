/* Randomness: the system's for secrets, and a fast seeded kind for choices that tests repeat. */
#pragma once

#include <stddef.h>
#include <stdint.h>

void random_secret(void *out, size_t size);

/* Any value is a good seed. */
typedef struct {
    uint64_t state;
} rng;

rng rng_from_system(void);
uint64_t rng_next(rng *r);
/* From 0 to `bound` - 1, or 0 if `bound` is 0. */
uint32_t rng_below(rng *r, uint32_t bound);
void rng_fill(rng *r, void *out, size_t size);
