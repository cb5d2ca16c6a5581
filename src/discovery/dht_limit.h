/* Limits on how often something may happen. They refuse; they never make anyone wait. */
#pragma once

#include "base/clock.h"
#include "proto/endpoint.h"

typedef struct {
    msec interval_ms;
    msec burst;
} dht_rate;

/* `busy_until` is all that a limit remembers, and is 0 at first. */
msec dht_rate_ready_at(dht_rate rate, msec busy_until);
bool dht_rate_take(dht_rate rate, msec *busy_until, msec now);

enum {
    DHT_LIMIT_SLOTS = 2048,
    DHT_LIMIT_PARTY_BURST = 64,
    DHT_LIMIT_OVERALL_BURST = 500,
};

/* The queries that we answer. Parties share slots by a secret hash, so its size is fixed. */
typedef struct {
    uint64_t secret;
    msec overall;
    msec parties[DHT_LIMIT_SLOTS];
} dht_limit;

void dht_limit_init(dht_limit *l);
bool dht_limit_admits(dht_limit *l, const endpoint *asker, msec now);
