/* The changes of a torrent's state that the front end sees. Main thread only. */
#pragma once

#include "session/torrent.h"

/* Publishes the statistics, and posts an event if the state is new. */
void torrent_set_state(torrent *t, bt_state state, msec now);

/* Both only ask: the torrent takes up its resting state once it has wound down. */
void torrent_stop(torrent *t, bt_state resting_state);
void torrent_fail(torrent *t, const bt_error *error);
