#include "base/bucket.h"

#include "base/bytes.h"
#include "base/memory.h"

/* Unused time that may be made up for, so that a late wake-up costs no throughput. */
#define BURST_MS 50
#define BOOKINGS_PER_SECOND 100

void bucket_init(bucket *b, uint64_t rate)
{
    atomic_init(&b->rate, rate);
    mutex_init(&b->lock);
    b->free_at_ms = 0;
}

void bucket_destroy(bucket *b)
{
    mutex_destroy(&b->lock);
}

void bucket_set_rate(bucket *b, uint64_t rate)
{
    mutex_lock(&b->lock);
    if (atomic_exchange(&b->rate, rate) != rate)
        b->free_at_ms = 0;
    mutex_unlock(&b->lock);
}

/* If the rate has just fallen below the one that `bytes` was sized for, nothing is booked: that
 * many bytes could hold up every other thread for hours. */
static msec book(bucket *b, size_t bytes, uint64_t sized_for, msec now)
{
    if (b->rate == 0)
        return now;
    mutex_lock(&b->lock);
    uint64_t rate = b->rate;
    double start = MAX(b->free_at_ms, (double)(now - BURST_MS));
    if (rate >= sized_for)
        b->free_at_ms = start + (double)bytes * SECOND_MS / (double)rate;
    mutex_unlock(&b->lock);
    return (msec)start;
}

static uint64_t lowest_rate(const allowance *a)
{
    uint64_t first = a->buckets[0]->rate;
    uint64_t second = a->buckets[1]->rate;
    return first && second ? MIN(first, second) : first + second;
}

size_t allowance_available(allowance *a, size_t needed, msec now)
{
    uint64_t rate = lowest_rate(a);
    if (rate != a->booked_rate) {
        a->booked_rate = rate;
        a->booked = 0;
        a->ready_at = 0;
    }
    if (rate == 0)
        return SIZE_MAX;
    if (a->booked < needed) {
        size_t bytes = MAX(needed, (size_t)(rate / BOOKINGS_PER_SECOND));
        for (size_t i = 0; i < COUNT_OF(a->buckets); i++) {
            msec start = book(a->buckets[i], bytes, rate, now);
            a->ready_at = MAX(a->ready_at, start);
        }
        a->booked += bytes;
    }
    return now >= a->ready_at ? a->booked : 0;
}

void allowance_spend(allowance *a, size_t bytes)
{
    a->booked -= MIN(a->booked, bytes);
}
