#include "rpc/guesses.h"

/* Its own place, or else the one that it would take. */
static size_t place_of(const guesses *g, uint64_t network)
{
    size_t mildest = 0;
    for (size_t i = 0; i < GUESSES_ADDRESSES; i++) {
        if (g->guessers[i].network == network)
            return i;
        if (g->guessers[i].forgiven_at < g->guessers[mildest].forgiven_at)
            mildest = i;
    }
    return mildest;
}

static msec debt_of(const guesses *g, uint64_t network, msec now)
{
    size_t place = place_of(g, network);
    if (g->guessers[place].network != network)
        return 0;
    return MAX(g->guessers[place].forgiven_at - now, 0);
}

msec guesses_wait(const guesses *g, const endpoint *caller, msec now)
{
    uint64_t network = endpoint_network(caller);
    msec wait = debt_of(g, network, now) - (GUESSES_AT_ONCE - 1) * GUESSES_INTERVAL_MS;
    return MAX(wait, 0);
}

void guesses_count_wrong(guesses *g, const endpoint *caller, msec now)
{
    uint64_t network = endpoint_network(caller);
    size_t place = place_of(g, network);
    g->guessers[place].forgiven_at = now + debt_of(g, network, now) + GUESSES_INTERVAL_MS;
    g->guessers[place].network = network;
}
