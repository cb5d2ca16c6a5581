/* Turns readings of a running total into a smoothed rate. All zeros is a fresh meter. */
#pragma once

#include "base/clock.h"

typedef struct {
    uint64_t total;
    msec read_at;
    double bytes; /* these two fade with age */
    double span_ms;
} rate_meter;

/* A total that has fallen is a fresh start, not a negative amount. */
void rate_meter_read(rate_meter *m, uint64_t total, msec now);

/* Bytes a second, over the last few seconds. */
uint64_t rate_meter_rate(const rate_meter *m);
