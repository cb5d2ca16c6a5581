/* The torrents of a session. Commands take effect on the main thread's next step; snapshots are
 * copies, and their text is printable UTF-8. An unknown id gives false, or an empty list. */
#pragma once

#include <bittorrent/magnet.h>
#include <bittorrent/session.h>

typedef enum {
    BT_STRATEGY_RAREST,
    BT_STRATEGY_RANDOM,
    BT_STRATEGY_SEQUENTIAL,
} bt_strategy;

/* Pieces of a higher priority are begun first. A skipped file never appears on disk. */
typedef enum {
    BT_PRIORITY_SKIP,
    BT_PRIORITY_LOW,
    BT_PRIORITY_NORMAL,
    BT_PRIORITY_HIGH,
} bt_priority;

/* Start from bt_torrent_defaults(). Strings are copied. */
typedef struct {
    const char *folder;       /* the output folder; created if needed */
    const char *const *peers; /* "HOST:PORT" or "[V6]:PORT", dialled whatever trackers say */
    size_t peer_count;
    bt_strategy strategy;
    uint32_t max_peers;
    uint32_t upload_slots;
    bool overwrite; /* replace files that hold other data */
    bool sparse;    /* do not reserve disk space */
    /* Go on seeding when complete: until either goal is met, or for ever if both are 0. */
    bool seed;
    double seed_ratio; /* bytes uploaded over the torrent's size */
    int64_t seed_time_ms;
    /* Hold the transfer until this many are connected. A complete torrent waits for no seeder. */
    uint32_t wait_seeders;
    uint32_t wait_leechers;
    int64_t stall_timeout_ms; /* fail with BT_STALLED after this long without data; 0 never */
    /* The files to fetch: indexes from 0, ranges and globs, between commas, such as
     * "0,2-4,*.iso". NULL is all. Where it matches nothing, the torrent fails with BT_INVALID. */
    const char *select;
    /* One for each file, in place of `select`. Ignored unless the count is right. */
    const bt_priority *priorities;
    size_t priority_count;
    bool metadata_only; /* a magnet is finished once its metadata is here, and touches no file */
    bool paused;        /* add it without starting it, or looking at its files */
    /* What to show as verified until the first check, as bt_torrent_pieces() gave it; or NULL. */
    const uint8_t *last_pieces;
    size_t last_pieces_size;
} bt_torrent_options;

typedef enum {
    BT_STATE_CHECKING, /* opening files and verifying what they hold */
    BT_STATE_WAITING,  /* for wait_seeders and wait_leechers */
    BT_STATE_DOWNLOADING,
    BT_STATE_SEEDING,
    BT_STATE_PAUSED,
    BT_STATE_FINISHED, /* complete, with no seeding left to do */
    BT_STATE_FAILED,   /* see `error`; bt_torrent_resume() tries again */
    BT_STATE_FETCHING, /* a magnet's metadata */
} bt_state;

typedef enum {
    BT_STUCK_NOT,
    BT_STUCK_TRACKERS_FAILED,
    BT_STUCK_NO_PEERS,       /* none is known */
    BT_STUCK_UNREACHABLE,    /* some are known, and none connects */
    BT_STUCK_CHOKED,         /* every peer with something for us chokes us */
    BT_STUCK_MISSING_PIECES, /* no peer has what is left */
    BT_STUCK_SILENT,         /* peers take requests and send nothing */
    BT_STUCK_WAITING,        /* for wait_seeders and wait_leechers */
    BT_STUCK_NO_METADATA,    /* no peer gives it */
} bt_stuck;

typedef struct {
    bt_state state;
    bt_error error;
    bt_stuck stuck;        /* set once nothing has arrived for a few seconds */
    char stuck_text[512];  /* why, in words */
    uint64_t total_size;   /* 0 until a magnet's metadata is here */
    uint64_t done_size;    /* verified */
    uint64_t checked_size; /* progress while checking */
    uint32_t piece_count;
    uint32_t pieces_done;
    uint64_t downloaded; /* payload bytes, since it was added */
    uint64_t uploaded;
    uint64_t corrupt;       /* of `downloaded`: in pieces that failed their hash */
    uint64_t download_rate; /* bytes a second */
    uint64_t upload_rate;
    int64_t eta_ms;      /* -1 if unknown */
    int64_t download_ms; /* time spent downloading */
    int64_t seed_ms;
    uint32_t peers;   /* connected */
    uint32_t seeders; /* of those */
    uint32_t peers_known;
    uint64_t wanted_size; /* of the pieces that the selected files need */
    uint64_t wanted_done; /* of those, verified */
    bool complete;        /* every selected file is whole */
} bt_torrent_stats;

typedef struct {
    char address[56]; /* with the port */
    char client[64];
    uint8_t id[20];
    bool connected; /* false for one that traded with us and left */
    bool incoming;
    bool choking_us, interested_in_us;
    bool choked, interesting; /* our side */
    uint32_t pieces;          /* that it has */
    uint64_t downloaded;      /* from it */
    uint64_t uploaded;
    uint64_t download_rate;
    uint64_t upload_rate;
    bool encrypted;
    bool web_seed; /* `address` is then the start of its URL, with secrets masked */
} bt_peer_stats;

typedef struct {
    bt_priority priority;
    uint64_t done_size; /* verified */
} bt_file_stats;

typedef struct {
    char url[512]; /* passkey masked */
    uint32_t tier;
    bool tried;
    bool working;      /* its last announce was answered */
    char message[256]; /* its last failure or warning, or "" */
    int32_t seeders;   /* these two are -1 if it did not say */
    int32_t leechers;
    uint32_t peers;           /* in its last answer */
    int64_t next_announce_ms; /* from now; -1 if none is planned */
    int64_t announce_date;    /* when the last one ended, in Unix time; 0 if none has */
} bt_tracker_stats;

bt_torrent_options bt_torrent_defaults(void);

/* Stable lower-case names, such as "downloading" and "missing_pieces". */
const char *bt_state_name(bt_state state);
const char *bt_stuck_name(bt_stuck stuck);

/* Adds and starts a torrent, taking its own reference to `metainfo`. Fails with BT_DUPLICATE,
 * giving the first one's id, or BT_INVALID. Trouble with files shows later, as BT_STATE_FAILED. */
bt_status bt_torrent_add(bt_session *session, bt_metainfo *metainfo,
                         const bt_torrent_options *options, bt_torrent_id *id, bt_error *error);

/* The same for a magnet, which is copied. It fetches the metadata first. */
bt_status bt_torrent_add_magnet(bt_session *session, const bt_magnet *magnet,
                                const bt_torrent_options *options, bt_torrent_id *id,
                                bt_error *error);

/* A reference for the caller to release, or NULL while a magnet has no metadata. */
bt_metainfo *bt_torrent_metainfo(bt_session *session, bt_torrent_id id);

/* One for each file; false if the count is wrong. Skipping a file that exists leaves it on disk. */
bool bt_torrent_set_priorities(bt_session *session, bt_torrent_id id, const bt_priority *priorities,
                               size_t count);

bool bt_torrent_pause(bt_session *session, bt_torrent_id id);
bool bt_torrent_resume(bt_session *session, bt_torrent_id id);
/* Leaves its files on disk. */
bool bt_torrent_remove(bt_session *session, bt_torrent_id id);
/* Removes it, and deletes its own files and no others. Trouble with that is logged as an error. */
bool bt_torrent_delete(bt_session *session, bt_torrent_id id);
/* Hashes its files again. A torrent that was stopped is paused afterwards. */
bool bt_torrent_verify(bt_session *session, bt_torrent_id id);
/* Asks its trackers for peers as soon as they allow. */
bool bt_torrent_reannounce(bt_session *session, bt_torrent_id id);

/* Bytes a second, beside the session's limits; 0 is no limit. */
bool bt_torrent_set_limits(bt_session *session, bt_torrent_id id, uint64_t upload_limit,
                           uint64_t download_limit);

bool bt_torrent_snapshot(bt_session *session, bt_torrent_id id, bt_torrent_stats *stats);

/* Each returns an array that the caller frees with free(). */
bt_peer_stats *bt_torrent_peers(bt_session *session, bt_torrent_id id, size_t *count);
bt_file_stats *bt_torrent_files(bt_session *session, bt_torrent_id id, size_t *count);
/* A bit for each verified piece; piece 0 is the top bit of the first byte. */
uint8_t *bt_torrent_pieces(bt_session *session, bt_torrent_id id, size_t *size);
bt_tracker_stats *bt_torrent_trackers(bt_session *session, bt_torrent_id id, size_t *count);
