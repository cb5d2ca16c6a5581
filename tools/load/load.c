#include "load.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    FIRST_PORT = 10000
};

void load_fail(const char *what)
{
    fprintf(stderr, "tracker-load: %s\n", what);
    exit(EXIT_FAILURE);
}

bool load_next(load *l, msec now, uint32_t *peer)
{
    if (l->filling ? l->asked == l->peers : now >= l->deadline)
        return false;
    *peer = l->filling ? (uint32_t)l->asked : rng_below(&l->random, l->peers);
    l->asked++;
    return true;
}

tracker_request load_request(const load *l, uint32_t peer)
{
    uint32_t member = peer % SWARM_PEERS;
    tracker_request request = {
        .peer_id = "-LD0001-",
        .port = (uint16_t)(FIRST_PORT + member),
        .key = peer + 1,
        .uploaded = l->asked,
        .downloaded = l->asked,
        .left = member < SWARM_SEEDERS ? 0 : MIB,
        .event = l->filling ? TRACKER_EVENT_STARTED : TRACKER_EVENT_NONE,
        .peers_wanted = PEERS_WANTED,
    };
    for (size_t at = 0; at < TRACKER_HASH_SIZE; at += 4)
        store_u32(request.info_hash + at, peer / SWARM_PEERS * 2654435761U);
    rng_fill(&(rng){peer}, request.peer_id + 8, TRACKER_HASH_SIZE - 8);
    return request;
}

void load_check(load *l, int64_t seeders, int64_t leechers, span peers)
{
    l->answered++;
    if (l->filling)
        return;
    if (seeders != SWARM_SEEDERS || leechers != SWARM_PEERS - SWARM_SEEDERS)
        load_fail("a reply has the wrong counts");
    if (peers.size != (size_t)PEERS_WANTED * ENDPOINT_COMPACT_V4)
        load_fail("a reply has the wrong number of peers");
    bool seen[SWARM_PEERS] = {0};
    for (size_t at = 0; at < peers.size; at += ENDPOINT_COMPACT_V4) {
        unsigned member = load_u16(peers.data + at + 4) - (unsigned)FIRST_PORT;
        if (member >= SWARM_PEERS || seen[member] ||
            load_u32(peers.data + at) != ntohl(l->tracker.sin_addr.s_addr))
            load_fail("a reply names a peer twice, or one that never announced");
        seen[member] = true;
    }
}
