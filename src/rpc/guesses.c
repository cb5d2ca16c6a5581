#include "rpc/guesses.h"

enum {
    V6_NETWORK_BYTES = 8
};

static endpoint network_of(const endpoint *caller)
{
    endpoint network = {0};
    memcpy(network.ip, caller->ip, endpoint_is_v4(caller) ? sizeof network.ip : V6_NETWORK_BYTES);
    return network;
}

/* Its own place, or else the one that it would take. */
static size_t place_of(const guesses *g, const endpoint *network)
{
    size_t mildest = 0;
    for (size_t i = 0; i < GUESSES_ADDRESSES; i++) {
        if (endpoint_same_ip(&g->guessers[i].network, network))
            return i;
        if (g->guessers[i].forgiven_at < g->guessers[mildest].forgiven_at)
            mildest = i;
    }
    return mildest;
}

static msec debt_of(const guesses *g, const endpoint *network, msec now)
{
    size_t place = place_of(g, network);
    if (!endpoint_same_ip(&g->guessers[place].network, network))
        return 0;
    return MAX(g->guessers[place].forgiven_at - now, 0);
}

msec guesses_wait(const guesses *g, const endpoint *caller, msec now)
{
    endpoint network = network_of(caller);
    msec wait = debt_of(g, &network, now) - (GUESSES_AT_ONCE - 1) * GUESSES_INTERVAL_MS;
    return MAX(wait, 0);
}

void guesses_count_wrong(guesses *g, const endpoint *caller, msec now)
{
    endpoint network = network_of(caller);
    size_t place = place_of(g, &network);
    g->guessers[place].forgiven_at = now + debt_of(g, &network, now) + GUESSES_INTERVAL_MS;
    g->guessers[place].network = network;
}
