/* Looks up the peers that the user named, and gives their addresses to the swarm.
 * All but the first function belong to the main thread. */
#pragma once

#include "swarm/swarm.h"

typedef struct given_peers given_peers;

/* Fails with BT_INVALID unless each is "HOST:PORT". */
bt_status given_peers_new(const char *const *names, size_t count, given_peers **out,
                          bt_error *error);
void given_peers_free(given_peers *g);

/* Starts the lookups that are due. A name that fails is tried again later. */
void given_peers_step(given_peers *g, reactor *r, swarm *s, const log_source *log, msec now);
