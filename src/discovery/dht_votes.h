/* Our external address, by the word of the public nodes that answered last (BEP 42). */
#pragma once

#include "proto/endpoint.h"

enum {
    DHT_VOTES_MAX = 16,
    DHT_VOTES_NEEDED = 4,
};

/* All zeros at first. */
typedef struct {
    struct {
        endpoint voter, address;
    } votes[DHT_VOTES_MAX];
    size_t cast;
    endpoint agreed; /* port 0 until there is agreement */
} dht_votes;

/* Each party has one vote. Agreement takes DHT_VOTES_NEEDED of them, and two in three. */
void dht_votes_cast(dht_votes *v, const endpoint *voter, const endpoint *address);
