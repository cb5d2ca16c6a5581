/* One torrent. The main thread takes it through these phases, in life_cycle.c:
 *
 *   stopped -> (fetching ->) queued -> checking -> trading -> draining -> putting away -> stopped
 *
 * Other threads leave it a command, and read the statistics that it publishes. */
#pragma once

#include "session/disk_job.h"
#include "session/given_peers.h"
#include "session/services.h"
#include "swarm/web_seeds.h"

typedef enum {
    PHASE_STOPPED,
    PHASE_FETCHING, /* a magnet's metadata */
    PHASE_QUEUED,   /* for its turn to be checked */
    PHASE_CHECKING,
    PHASE_TRADING,
    PHASE_DRAINING,     /* its workers are leaving */
    PHASE_PUTTING_AWAY, /* or deleting */
} torrent_phase;

typedef enum {
    COMMAND_NONE,
    COMMAND_PAUSE,
    COMMAND_RESUME,
    COMMAND_REMOVE, /* no later command replaces it */
} torrent_command;

/* Unlike commands, these do not replace each other. */
typedef enum {
    ERRAND_VERIFY,
    ERRAND_REANNOUNCE,
    ERRAND_DELETE, /* with COMMAND_REMOVE */
    ERRAND_COUNT,
} torrent_errand;

typedef struct {
    /* Fixed. */
    bt_torrent_id id;
    services *services;
    uint8_t info_hash[BT_HASH_SIZE];
    bt_magnet *magnet; /* if it was added as one */
    char *folder, *select;
    bt_torrent_options options; /* without what it points to */
    log_source log;
    swarm *swarm;
    given_peers *given_peers;

    _Atomic torrent_command command;
    atomic_bool errands[ERRAND_COUNT];
    atomic_bool removed; /* as far as callers can tell */

    /* The main thread's. */
    storage *storage;           /* NULL without metainfo */
    web_seeds *web_seeds;       /* NULL without content */
    discovery_entry *discovery; /* NULL unless it looks for peers */
    endpoint *tracker_peers;    /* a magnet's latest, in case it is private */
    size_t tracker_peer_count;
    bt_priority *priorities_in_force;
    bool must_reopen; /* other files were selected, or it is to be verified */
    bool must_verify;
    bool runs_only_to_verify;
    torrent_phase phase;
    bool wants_to_run;
    bt_state resting_state; /* once it has stopped */
    bool was_full;          /* its last failure was for lack of room */
    uint32_t pieces_when_full;
    bool is_storage_open;
    bool is_held;
    bool is_finished; /* complete, and storage has confirmed it */
    disk_job job;
    uint64_t flushed_ahead_at; /* how much was downloaded then */
    swarm_census census;
    rate_meter download_meter, upload_meter;
    bt_torrent_stats stats;
    msec trading_since, tallied_at, stopped_at;
    msec tick_at, dial_at, save_at;

    /* Guards the rest. The main thread alone writes the first five, and reads them without it. */
    mutex lock;
    bt_metainfo *metainfo; /* these two are NULL until a magnet's metadata has come */
    const bt_metainfo_facts *facts;
    bitfield have;
    bt_torrent_stats published;
    announcer *announcer; /* NULL until the first step */
    bt_priority *priorities;
    atomic_bool priorities_changed;
} torrent;

/* Any thread may call these two. Either `metainfo` or `magnet` is NULL. The torrent starts at its
 * first step. */
bt_status torrent_new(services *shared, bt_torrent_id id, bt_metainfo *metainfo,
                      const bt_magnet *magnet, const bt_torrent_options *options, torrent **out,
                      bt_error *error);
void torrent_give_command(torrent *t, torrent_command command);

/* Takes its own reference, even if it fails because the selection does not fit. */
bt_status torrent_take_metainfo(torrent *t, bt_metainfo *metainfo, bt_error *error);

/* Sets the sizes and counts in `t->stats` from `t->have`, for a torrent without content. */
void torrent_count_pieces(torrent *t, const bt_priority *priorities);

/* It must be stopped. */
void torrent_free(torrent *t);
