/* One torrent's life, run by the main thread:
 *
 *   stopped -> queued -> checking -> trading -> draining -> putting away -> stopped
 *
 * Other threads leave it a command, and read the statistics that it publishes. */
#pragma once

#include "session/disk_job.h"
#include "session/given_peers.h"
#include "session/services.h"

typedef enum {
    PHASE_STOPPED,
    PHASE_QUEUED, /* for its turn to be checked */
    PHASE_CHECKING,
    PHASE_TRADING,
    PHASE_DRAINING, /* its workers are leaving */
    PHASE_PUTTING_AWAY,
} torrent_phase;

typedef enum {
    COMMAND_NONE,
    COMMAND_PAUSE,
    COMMAND_RESUME,
    COMMAND_REMOVE, /* no later command replaces it */
} torrent_command;

typedef struct {
    /* Fixed. */
    bt_torrent_id id;
    services *services;
    bt_metainfo *metainfo;
    const bt_metainfo_facts *facts;
    bt_torrent_options options; /* without its strings */
    log_source log;
    storage *storage;
    swarm *swarm;
    given_peers *given_peers;

    _Atomic torrent_command command;
    atomic_bool removed; /* as far as callers can tell */

    /* The main thread's. */
    torrent_phase phase;
    bool wants_to_run;
    bt_state resting_state; /* once it has stopped */
    bool is_storage_open;
    bool is_held;
    bool is_finished; /* complete, and storage has confirmed it */
    disk_job job;
    swarm_census census;
    rate_meter download_meter, upload_meter;
    bt_torrent_stats stats;
    msec trading_since, tallied_at, stopped_at;
    msec tick_at, dial_at, save_at;

    mutex lock; /* guards these two against readers */
    bt_torrent_stats published;
    announcer *announcer; /* NULL until the first step */
} torrent;

/* Any thread may call these two. The torrent starts at its first step. */
bt_status torrent_new(services *shared, bt_torrent_id id, bt_metainfo *metainfo,
                      const bt_torrent_options *options, torrent **out, bt_error *error);
void torrent_give_command(torrent *t, torrent_command command);

/* It must be stopped. */
void torrent_free(torrent *t);

/* Does what is due, and returns when to call again at the latest. */
msec torrent_step(torrent *t, msec now);

/* Whether it is stopped, and its trackers know. */
bool torrent_is_at_rest(const torrent *t);
