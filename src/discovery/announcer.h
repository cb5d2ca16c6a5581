/* Tells one torrent's trackers how it stands, and learns peers from them.
 *
 * It runs on the main thread, through the reactor, and never waits. Only announcer_snapshot() may
 * be called from another thread. */
#pragma once

#include "base/log.h"
#include "net/reactor.h"

#include <bittorrent/torrent.h>

/* What a session's announcers share: who we are, connections, and the bound on announces under way.
 */
typedef struct announce_hub announce_hub;

announce_hub *announce_hub_new(reactor *r, const uint8_t peer_id[20], uint16_t port);
/* Free its announcers first. */
void announce_hub_free(announce_hub *hub);

typedef struct announcer announcer;

/* Both are called from reactor_wait() or announcer_step(), with no lock held. */
typedef struct {
    void (*found_peers)(void *context, const endpoint *peers, size_t count);
    /* BEP 27: a private torrent moved to another tracker, so the first one's peers must go. */
    void (*switched_tracker)(void *context);
    void *context;
} announcer_listener;

typedef struct {
    uint64_t uploaded; /* running totals; trackers are told the growth since their "started" */
    uint64_t downloaded;
    uint64_t left;
    bool starved; /* more peers are needed: announce as soon as the tracker allows */
} announce_progress;

/* Copies what it needs. The announcer is stopped at first. */
announcer *announcer_new(announce_hub *hub, const uint8_t info_hash[BT_HASH_SIZE],
                         const bt_tracker *trackers, size_t tracker_count, bool is_private,
                         const announcer_listener *listener, const log_source *log);

/* Abandons whatever is under way. */
void announcer_free(announcer *a);

/* For a magnet that turns out to be private: keeps to the tracker that last gave peers. */
void announcer_make_private(announcer *a);

/* These three take effect at the next step. A stopped announcer may be started again at once. */
void announcer_start(announcer *a, const announce_progress *progress);
/* A real download has ended. Each tracker that heard of it unfinished gets one "completed", even
 * if announcer_stop() follows at once. */
void announcer_complete(announcer *a);
/* Each tracker that may have heard "started" gets "stopped". */
void announcer_stop(announcer *a);

/* Sends what is due, and returns when to call again at the latest. Call it after every
 * reactor_wait() too; it is cheap when nothing is due. */
msec announcer_step(announcer *a, const announce_progress *progress, msec now);

/* Whether it is stopped with nothing left to send or wait for. */
bool announcer_is_quiet(const announcer *a);

/* Whether there are trackers and the last try of each one failed. If so, says how in `text`. */
bool announcer_all_failed(const announcer *a, char *text, size_t size);

/* The caller frees the array. */
bt_tracker_stats *announcer_snapshot(announcer *a, msec now, size_t *count);
