/* One torrent's web seeds (BEP 19): which of them have a worker, and when the others get one.
 *
 * A worker is a member of the swarm, so closing the swarm stops it. Only the main thread may call
 * these functions, apart from web_seeds_new(). */
#pragma once

#include "swarm/swarm.h"

typedef struct web_seeds web_seeds;

/* Starts nothing. The swarm and the facts must outlast it. */
web_seeds *web_seeds_new(swarm *s, const bt_metainfo_facts *facts);

/* Call it after the swarm has drained. Joins the workers. Accepts NULL. */
void web_seeds_free(web_seeds *w);

/* Call it while the swarm trades. Joins workers that have ended, starts those that are due, and
 * returns when the next is due. A worker that ends wakes the main thread. */
msec web_seeds_step(web_seeds *w, msec now);

/* Whether there are web seeds and all of them have failed. If so, `text` says how. */
bool web_seeds_failure(web_seeds *w, char *text, size_t size);
