/* A made-up population of peers, and two ways to announce it. */
#pragma once

#include "base/clock.h"
#include "base/random.h"
#include "proto/tracker_message.h"

#include <netinet/in.h>

enum {
    SWARM_PEERS = 100,
    SWARM_SEEDERS = 20,
    PEERS_WANTED = 30,
    IN_FLIGHT = 64,
    PATIENCE_MS = 5000,
};

typedef struct {
    struct sockaddr_in tracker;
    uint32_t peers;
    bool filling; /* announces each peer once, in order; else random ones until `deadline` */
    msec deadline;
    uint32_t per_second; /* over UDP; 0 for as fast as the tracker answers */
    rng random;
    uint64_t asked;
    uint64_t answered;
    uint64_t lost;
} load;

_Noreturn void load_fail(const char *what);

/* Picks who announces next. False once the run is over. */
bool load_next(load *l, msec now, uint32_t *peer);

/* Swarm N's hash is the four bytes of N * 2654435761, five times. */
tracker_request load_request(const load *l, uint32_t peer);

/* Counts a reply, or ends the program unless it shows the whole swarm and 30 distinct members. */
void load_check(load *l, int64_t seeders, int64_t leechers, span peers);

void load_over_udp(load *l);
void load_over_http(load *l, bool keep_alive);
