/* A full node of the mainline DHT (BEP 5, 32, 42 and 43).
 *
 * It runs on the main thread, through the reactor, and never waits for the network. It keeps its
 * own deadlines there, so it has no step function: reactor_wait() drives it. */
#pragma once

#include "base/log.h"
#include "net/reactor.h"

#include <bittorrent/metainfo.h>

/* The usual routers, as HOST:PORT, ending with NULL. Only the caller decides to use them. */
extern const char *const DHT_ROUTERS[];

typedef struct {
    /* The session's TCP port, which searches announce. The node takes the same number over UDP, or
     * any if that is taken. */
    uint16_t port;
    /* Where to join, as HOST:PORT, ending with NULL. May be NULL. */
    const char *const *bootstrap;
    /* The file that keeps ids and nodes between runs, or NULL. Its folder is created if needed. */
    const char *state_path;
    log_source log;
} dht_options;

typedef struct dht dht;

/* Opens a socket for each family that the reactor's binding allows, and copies what it needs.
 * Fails with BT_NETWORK if none opens, or with BT_INVALID for a malformed bootstrap host. */
bt_status dht_new(reactor *r, const dht_options *options, dht **out, bt_error *error);

/* Saves the state and abandons whatever is under way. Stop its searches first. Accepts NULL. */
void dht_free(dht *d);

/* The UDP port, for PORT messages. */
uint16_t dht_port(const dht *d);

/* Tries a node that a PORT message names. It is kept only if it answers. */
void dht_add_node(dht *d, const endpoint *node);

/* The same for one of a torrent's `nodes`. A name is resolved in the background. */
void dht_add_host(dht *d, const char *host, uint16_t port);

/* How many nodes the routing tables hold. */
size_t dht_node_count(const dht *d);

typedef struct dht_search dht_search;

/* Runs only from reactor_wait(), and must not stop a search or free the node. The same peer may
 * come many times, and may be ourselves. */
typedef void dht_found_peers(void *context, const endpoint *peers, size_t count);

/* Looks for a torrent's peers and announces our TCP port: as soon as a node is known and its turn
 * comes, and then every 15 minutes. Never call it for a private torrent. */
dht_search *dht_search_start(dht *d, const uint8_t info_hash[BT_HASH_SIZE], dht_found_peers *found,
                             void *context);

/* A starved search goes first, and repeats after a second, then after two, and so on. It is not
 * starved at first. Cheap when nothing changes. */
void dht_search_set_starved(dht_search *s, bool starved);

/* Frees the search; nothing more is sent or reported for it. Accepts NULL. */
void dht_search_stop(dht_search *s);
