/* The tracker's side of BEP 15: a packet in, a packet out, and no system calls. */
#pragma once

#include "base/clock.h"
#include "tracker/keyed_hash.h"
#include "tracker/registry.h"

enum {
    UDP_REPLY_BYTES_MAX = 1232, /* passes any IPv6 path whole */
    UDP_SCRAPE_HASHES_MAX = 74,
    /* The rest of a longer packet means nothing to this tracker. */
    UDP_REQUEST_BYTES_MAX = 16 + UDP_SCRAPE_HASHES_MAX * TRACKER_HASH_SIZE,
};

/* One thread's own. */
typedef struct {
    registry *registry;
    hash_secret secret; /* signs connection ids */
    /* A cluster's. It signs in place of `secret`, with the wall clock, so any node takes the id. */
    hash_secret shared_secret;
    bool has_shared_secret;
    bool allow_ip;
    msec now; /* the caller keeps these two current */
    wall_ms wall_now;
    announce_answer answer;
} udp_protocol;

/* For registry_foresee(). False unless `packet` looks like an announce; `out` points into it. */
bool udp_protocol_foresee(const endpoint *sender, span packet, foreseen_announce *out);

/* Returns the size of the reply, or 0 for none. A sender that has not shown a valid connection id
 * never gets more bytes than it sent, so forged packets amplify nothing. */
size_t udp_protocol_answer(udp_protocol *p, const endpoint *sender, span packet,
                           uint8_t reply[UDP_REPLY_BYTES_MAX]);
