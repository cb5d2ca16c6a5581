/* Keeps a torrent's statistics, and says why it is stuck. Main thread only. */
#pragma once

#include "session/torrent.h"

/* Brings `t->census` and `t->stats` up to date. */
void tally_update(torrent *t, msec now);

/* Lets other threads see `t->stats`. */
void tally_publish(torrent *t);

/* How long a trading torrent has gone without a block. */
msec tally_silence(const torrent *t, msec now);

/* Why a trading torrent gets no data. */
bt_stuck tally_explain(const torrent *t, char *text, size_t size);
