/* Runs all that brings peers without a tracker: the DHT, local discovery and port mapping.
 *
 * Port mapping starts with the first torrent, and the other two with the first public one. A
 * private torrent is never named to them. Bound to loopback, only the DHT runs, and it hears of
 * no router and of no node beyond loopback. Only the main thread calls these. */
#pragma once

#include "swarm/swarm.h"

typedef struct discovery discovery;
typedef struct discovery_entry discovery_entry;

/* Copies what it needs of `options`, and starts nothing. */
discovery *discovery_new(commons *c, const bt_session_options *options, logger *log);

/* Begins to remove the port mappings, without waiting. */
void discovery_begin_closing(discovery *d);

/* Waits for the mappings to go, until `deadline` at most. Every entry must have left. */
void discovery_free(discovery *d, msec deadline);

/* Call it after every reactor_wait(). Returns when it is next due. */
msec discovery_step(discovery *d, msec now);

/* Looks for a torrent's peers, and gives them to swarm_add_addresses(). Never returns NULL. */
discovery_entry *discovery_join(discovery *d, swarm *s, const uint8_t info_hash[BT_HASH_SIZE],
                                bool is_private, const log_source *log);

/* Frees the entry. Accepts NULL. */
void discovery_leave(discovery_entry *e);

/* A torrent that lacks peers looks for them more often. */
void discovery_set_starved(discovery_entry *e, bool starved);

/* Offers the DHT a node from a PORT message, or from a public torrent's `nodes`. Both do nothing
 * while no DHT runs, so join first. */
void discovery_add_node(discovery *d, const endpoint *node);
void discovery_add_named_node(discovery *d, const char *host_and_port);
