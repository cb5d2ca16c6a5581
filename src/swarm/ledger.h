/* What one torrent remembers of each peer beyond a connection: what it gave and took, and whether
 * it sent corrupt data. Not locked: its swarm's lock guards it. */
#pragma once

#include "proto/endpoint.h"
#include "proto/extension.h"
#include "proto/wire.h"

enum {
    LEDGER_MAX = 1000 /* accounts of peers that have left */
};

typedef struct {
    uint32_t number; /* never 0, and never used twice */
    endpoint address;
    bool incoming; /* so `address` has a port that means nothing */
    bool is_web_seed;
    char name[ENDPOINT_TEXT_SIZE]; /* its address, or the start of a web seed's URL */
    uint8_t id[WIRE_ID_SIZE];
    char client[CLIENT_NAME_SIZE];
    uint32_t connections;
    uint64_t downloaded, uploaded; /* over connections that have ended */
    uint32_t corrupt_pieces;
    bool banned;
} account;

/* All zeros is an empty ledger. A pointer to an account lasts until the next open or close. */
typedef struct {
    account *accounts;
    size_t count, capacity;
    uint32_t last_number;
} ledger;

void ledger_free(ledger *l);

/* A peer is known by its IP address with its id, or with the port that we dialled. An IP address
 * with several banned peers is banned as a whole, unless it is loopback. */
bool ledger_bans(const ledger *l, const endpoint *address, bool incoming, const uint8_t *id);

/* Counts a connection in the peer's account, which is made if need be. */
account *ledger_open(ledger *l, const endpoint *address, bool incoming, const uint8_t *id);
void ledger_close(ledger *l, uint32_t number, uint64_t downloaded, uint64_t uploaded);

/* NULL if it has been forgotten. */
account *ledger_find(ledger *l, uint32_t number);
