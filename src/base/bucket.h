/* A rate limit that many threads share fairly.
 *
 * A thread books its next bytes and is told when they may go. Bookings are served in order, so
 * nobody starves, and nobody polls. */
#pragma once

#include "base/thread.h"

#include <stdatomic.h>
#include <stddef.h>

typedef struct {
    _Atomic uint64_t rate; /* bytes a second; 0 is no limit */
    mutex lock;
    double free_at_ms; /* when all that is booked has gone */
} bucket;

void bucket_init(bucket *b, uint64_t rate);
void bucket_destroy(bucket *b);
void bucket_set_rate(bucket *b, uint64_t rate);

/* One thread's share of two buckets, both of which must agree. */
typedef struct {
    bucket *buckets[2];
    size_t booked;
    msec ready_at;
    uint64_t booked_rate;
} allowance;

/* How many bytes may go now: at least `needed`, or none until `a->ready_at`. */
size_t allowance_available(allowance *a, size_t needed, msec now);
void allowance_spend(allowance *a, size_t bytes);
