/* The inside of a session, shared by the files that implement the public API. */
#pragma once

#include "session/acceptor.h"
#include "session/torrent.h"

struct bt_session {
    services services;
    log_source log;
    acceptor *acceptor;
    atomic_bool woken; /* by bt_session_wake() */

    /* Guards the rest. While it is held, no listed torrent is freed. */
    mutex lock;
    torrent **torrents; /* in the order of their ids */
    size_t torrent_count, torrent_capacity;
    bt_torrent_id last_id;
};
