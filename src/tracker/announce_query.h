/* Reads the query of an HTTP announce or scrape, and X-Forwarded-For. No system calls. */
#pragma once

#include "tracker/registry.h"

enum {
    SCRAPE_HASHES_MAX = 128
};

typedef struct {
    announcement asked; /* but for the peer's IP, source and time */
    bool compact;
    bool names_ip;
    bool ip_is_usable; /* it is numeric, and a peer could have it */
    endpoint ip;
} announce_query;

typedef struct {
    uint8_t hashes[SCRAPE_HASHES_MAX][TRACKER_HASH_SIZE]; /* sorted, and each once */
    size_t count;
} scrape_query;

/* These two return what is wrong, as static text, or NULL. Unknown parameters are ignored. */
const char *announce_query_parse(span query, announce_query *out);
const char *scrape_query_parse(span query, scrape_query *out);

/* Takes the last address off a list such as "192.0.2.1, [2001:db8::1]:80". False if it is none. */
bool forwarded_for_take_last(span *addresses, endpoint *out);
