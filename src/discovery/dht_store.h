/* The peers that were announced to us, and the tokens that let a node announce. */
#pragma once

#include "base/clock.h"
#include "proto/krpc.h"

enum {
    DHT_STORE_SWARMS_MAX = 2000,
    DHT_STORE_PEERS_MAX = 128, /* in each swarm */
    DHT_TOKEN_SIZE = 8,
};

#define DHT_PEER_LIFE_MS (30 * MINUTE_MS)

typedef struct dht_store dht_store;

dht_store *dht_store_new(void);
void dht_store_free(dht_store *s);

/* A token is good for one IP address and one info hash, for 10 to 15 minutes. */
void dht_store_make_token(const dht_store *s, const node_id *info_hash, const endpoint *asker,
                          msec now, uint8_t token[DHT_TOKEN_SIZE]);
bool dht_store_accepts_token(const dht_store *s, const node_id *info_hash, const endpoint *asker,
                             msec now, span token);

/* A party has one place in a swarm. A full swarm drops its oldest peer, and a full store its
 * smallest swarm. */
void dht_store_add(dht_store *s, const node_id *info_hash, const endpoint *peer, msec now);

/* Up to `max` peers, from a random place on. With an `asker`, only those of its family that it may
 * be told of. */
size_t dht_store_get(dht_store *s, const node_id *info_hash, const endpoint *asker, msec now,
                     endpoint *out, size_t max);

/* Frees what has expired. */
void dht_store_sweep(dht_store *s, msec now);
