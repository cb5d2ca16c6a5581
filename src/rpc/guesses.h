/* Slows the guessing of a password: each IPv4 address or IPv6 /64 has a few tries at once, and then
 * one in each interval. For one thread; all zeros is a fresh start. */
#pragma once

#include "base/clock.h"
#include "proto/endpoint.h"

#define GUESSES_INTERVAL_MS (6 * SECOND_MS)

enum {
    GUESSES_AT_ONCE = 10,
    GUESSES_ADDRESSES = 1024, /* beyond these, the one nearest to being forgiven gives way */
};

typedef struct {
    struct {
        uint64_t network;
        msec forgiven_at;
    } guessers[GUESSES_ADDRESSES];
} guesses;

/* How long until `caller` may try again; 0 if it may now. */
msec guesses_wait(const guesses *g, const endpoint *caller, msec now);

void guesses_count_wrong(guesses *g, const endpoint *caller, msec now);
