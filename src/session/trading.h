/* The main thread's work for a torrent that has peers: one that trades, or fetches its metadata. */
#pragma once

#include "session/torrent.h"

#define TICK_MS ((msec)250)
#define FLUSH_MS ((msec)1000) /* the longest wait for the disk in one save */

/* The check has ended well. */
void trading_begin(torrent *t, msec now);

/* Storage has confirmed the complete download. */
void trading_finish_download(torrent *t, msec now);

/* Returns when to call again at the latest. */
msec trading_step(torrent *t, msec now);
