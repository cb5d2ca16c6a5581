#include "base/random.h"

#include "base/bytes.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>

void random_secret(void *out, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t got = getrandom((uint8_t *)out + done, size - done, 0);
        if (got < 0 && errno != EINTR) {
            perror("getrandom");
            abort();
        }
        done += (size_t)MAX(got, 0);
    }
}

rng rng_from_system(void)
{
    rng r;
    random_secret(&r.state, sizeof r.state);
    return r;
}

/* SplitMix64. */
uint64_t rng_next(rng *r)
{
    r->state += 0x9e3779b97f4a7c15U;
    uint64_t mixed = (r->state ^ r->state >> 30) * 0xbf58476d1ce4e5b9U;
    mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111ebU;
    return mixed ^ mixed >> 31;
}

uint32_t rng_below(rng *r, uint32_t bound)
{
    return (uint32_t)((rng_next(r) >> 32) * bound >> 32);
}

void rng_fill(rng *r, void *out, size_t size)
{
    for (size_t done = 0; done < size; done += 8) {
        uint64_t word = rng_next(r);
        memcpy((uint8_t *)out + done, &word, MIN(size - done, 8));
    }
}
