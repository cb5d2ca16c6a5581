/* A torrent's ways of finding peers: trackers, the DHT, local discovery, and the peers that were
 * named. Main thread only. */
#pragma once

#include "session/torrent.h"

/* Call it before the others. */
void search_prepare(torrent *t);

/* Each does nothing if that is how things stand. */
void search_start(torrent *t);
void search_stop(torrent *t);

/* Follows the torrent's latest census. */
void search_review(torrent *t, msec now);

/* Lets the announcer work, in any phase. Returns when to call again at the latest. */
msec search_step(torrent *t, msec now);

/* A magnet has turned out to be private: keeps only the peers that its tracker gave. */
void search_turn_private(torrent *t);
