/* Takes a torrent through its phases. Main thread only. */
#pragma once

#include "session/torrent.h"

/* Does what is due, and returns when to call again at the latest. */
msec torrent_step(torrent *t, msec now);

/* Whether it is stopped, and its trackers know. */
bool torrent_is_at_rest(const torrent *t);
