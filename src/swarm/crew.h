/* A session's worker threads, one for each peer, and the swarms that callers may ask for.
 *
 * The accept thread calls crew_adopt(); the main thread calls the rest, and joins every worker. */
#pragma once

#include "swarm/swarm.h"

typedef struct crew crew;

crew *crew_new(commons *shared, logger *log);

/* Turns new callers away, and ends a crew_adopt() that waits. */
void crew_dismiss(crew *c);
/* Joins every worker. Every swarm must be drained, and the accept thread gone. */
void crew_free(crew *c);

void crew_list_swarm(crew *c, swarm *s);
void crew_unlist_swarm(crew *c, swarm *s);

/* Starts a worker for an accepted socket, or closes it. When many callers have yet to name their
 * torrent, the oldest is dropped; this waits a moment if all are new. */
void crew_adopt(crew *c, int fd, const endpoint *address);

/* Dials the swarm's addresses that are due, and returns when more will be. */
msec crew_dial(crew *c, swarm *s, msec now);

/* Joins the workers that have ended. */
void crew_reap(crew *c);

/* Makes every worker look again at its limits. Any thread may call it. */
void crew_wake_all(crew *c);
