/* A collection: the lasting list of a session's torrents, with a download queue, seeding goals,
 * labels, totals and settings.
 *
 * The session's main thread calls bt_collection_step() after each bt_session_step(). Every other
 * function may be called from any thread, and only open, flush and close wait for the disk. A
 * change shows in the very next snapshot. An unknown id gives false, or an empty list.
 *
 *     bt_session_open(...);
 *     bt_collection_open(session, &options, &collection, &error);
 *     while (running) {
 *         bt_session_step(session, 1000);
 *         for (bt_event event; bt_session_next_event(session, &event);)
 *             bt_collection_take_event(collection, &event);
 *         bt_collection_step(collection);
 *     }
 *     bt_collection_close(collection);
 *     bt_session_close(session);
 *
 * Dates are Unix time in seconds, and 0 for never. */
#pragma once

#include <bittorrent/torrent.h>

typedef struct bt_collection bt_collection;

/* Names a torrent of a collection, across restarts. Never 0, and never used twice. */
typedef uint32_t bt_entry_id;

enum {
    BT_FOLDER_SIZE = 4096,
    BT_LABELS_MAX = 32,  /* on one torrent */
    BT_LABEL_SIZE = 256, /* with the terminator */
    BT_ENTRIES_MAX = 100000,
};

typedef struct {
    bool enabled;
    uint64_t rate; /* bytes a second; kept while switched off. Enabled and 0 means 1. */
} bt_limit;

/* Seeding ends when any goal that applies is met. */
typedef enum {
    BT_GOAL_RATIO, /* uploaded over downloaded, or over what it has if that is more */
    BT_GOAL_IDLE,  /* seconds of seeding with no transfer */
    BT_GOAL_TIME,  /* seconds of seeding in all */
    BT_GOAL_COUNT,
} bt_goal_kind;

/* The numbers are Transmission's. In the settings, BT_GOAL_OWN is on and the others are off. */
typedef enum {
    BT_GOAL_GLOBAL,
    BT_GOAL_OWN,
    BT_GOAL_NONE,
} bt_goal_mode;

typedef struct {
    bt_goal_mode mode;
    double value;
} bt_goal;

typedef struct {
    char folder[BT_FOLDER_SIZE]; /* for torrents added without one; any bytes */
    bt_limit upload_limit, download_limit;
    bool queue_enabled;
    uint32_t queue_size;    /* downloads at once */
    uint32_t stall_seconds; /* a download silent for so long gives up its place; 0 never */
    bt_goal goals[BT_GOAL_COUNT];
    bool start_paused;
} bt_settings;

/* These name the fields that a change is about, so that two threads' changes do not undo each
 * other. The flags for goal `kind` are BT_SET_GOAL_MODE << kind and BT_SET_GOAL_VALUE << kind. */
enum {
    /* Of both the settings and a torrent. */
    BT_SET_UPLOAD_ENABLED = 1 << 0,
    BT_SET_UPLOAD_RATE = 1 << 1,
    BT_SET_DOWNLOAD_ENABLED = 1 << 2,
    BT_SET_DOWNLOAD_RATE = 1 << 3,
    BT_SET_GOAL_MODE = 1 << 4,
    BT_SET_GOAL_VALUE = 1 << 7,
    /* Of the settings alone. */
    BT_SET_FOLDER = 1 << 10,
    BT_SET_QUEUE_ENABLED = 1 << 11,
    BT_SET_QUEUE_SIZE = 1 << 12,
    BT_SET_STALL_SECONDS = 1 << 13,
    BT_SET_START_PAUSED = 1 << 14,
};

/* One torrent's own settings. Zero is no limits, and the global goals. */
typedef struct {
    bt_limit upload_limit, download_limit;
    bt_goal goals[BT_GOAL_COUNT];
} bt_entry_settings;

/* Start from bt_collection_defaults(). Everything is copied. */
typedef struct {
    const char *state_folder; /* created if needed; NULL keeps nothing */
    bt_settings settings;     /* for what is not stored */
    unsigned overrides;       /* BT_SET_ flags: these of `settings` replace the stored ones */
    /* Every torrent takes its strategy, max_peers, upload_slots, sparse and peers from here. */
    bt_torrent_options torrent;
    int retry_ms; /* between tries at a full disk or a missing drive */
} bt_collection_options;

typedef enum {
    BT_START_DEFAULT, /* as `start_paused` says */
    BT_START_YES,
    BT_START_PAUSED,
} bt_start;

/* Zero is the default for every field. Everything is copied. */
typedef struct {
    const char *folder;
    bt_start start;
    const bt_priority *priorities; /* one for each file; ignored unless the count is right */
    size_t priority_count;
    const char *const *labels;
    size_t label_count;
    bt_entry_settings settings;
} bt_entry_options;

typedef enum {
    BT_ENTRY_PAUSED,
    BT_ENTRY_QUEUED, /* for a place to download */
    BT_ENTRY_CHECKING,
    BT_ENTRY_FETCHING, /* a magnet's metadata */
    BT_ENTRY_DOWNLOADING,
    BT_ENTRY_SEEDING,
    BT_ENTRY_FINISHED, /* stopped because a seeding goal was met */
    BT_ENTRY_FAILED,   /* see `stats.error` and `retrying` */
} bt_entry_status;

typedef struct {
    bt_entry_id id;
    /* For bt_torrent_peers(), _files(), _trackers(), _pieces(), _metainfo() and _reannounce().
     * It is 0, which they take as unknown, while a removed twin is still leaving the session. */
    bt_torrent_id torrent;
    char info_hash_hex[BT_HASH_HEX_SIZE];
    /* These are in the snapshot's own block. They are any bytes but for the labels, which are
     * UTF-8: pass them through bt_text_printable() before showing them. */
    const char *name;
    const char *folder; /* absolute */
    const char *magnet; /* the link it was added by, until its metadata is here; else NULL */
    const char *const *labels;
    size_t label_count;

    bt_entry_status status;
    bool retrying; /* it has failed, and goes on by itself once the cause is gone */
    bool has_metadata;
    uint32_t queue_position; /* from 0, over all torrents */
    bt_entry_settings settings;
    /* `downloaded`, `uploaded`, `corrupt`, `download_ms` and `seed_ms` are over its whole life.
     * Go by `status` above and not by `stats.state`, which lags. */
    bt_torrent_stats stats;
    double ratio; /* as BT_GOAL_RATIO has it; -1 while it has nothing */
    int64_t added_date, started_date, done_date, activity_date;
} bt_entry;

typedef struct {
    int64_t date;
    bt_log_level level;
    char source[64]; /* the thread or peer */
    char text[256];  /* printable UTF-8 */
} bt_log_line;

typedef struct {
    uint64_t downloaded, uploaded;
    uint64_t torrents_added;
    uint64_t seconds_active;
    uint64_t runs;
} bt_totals;

typedef struct {
    uint32_t torrents, active, paused; /* queued, finished and failed ones count as paused */
    uint64_t download_rate, upload_rate;
    bt_totals current, cumulative;
    bt_error state_error; /* why the state cannot be saved at present; else BT_OK */
    uint32_t damaged;     /* stored entries that could not be read, and were left as they are */
} bt_collection_stats;

typedef enum {
    BT_ACTION_START,     /* when the queue has a place */
    BT_ACTION_START_NOW, /* whatever the queue says */
    BT_ACTION_PAUSE,
    BT_ACTION_VERIFY, /* also the way to start afresh when the data is gone for good */
    BT_ACTION_REMOVE, /* leaves its files */
    BT_ACTION_DELETE, /* removes it with its own files */
    BT_ACTION_QUEUE_TOP,
    BT_ACTION_QUEUE_UP,
    BT_ACTION_QUEUE_DOWN,
    BT_ACTION_QUEUE_BOTTOM,
} bt_action;

bt_collection_options bt_collection_defaults(void);

/* A stable lower-case name, such as "queued". */
const char *bt_entry_status_name(bt_entry_status status);

/* Loads the state, adds its torrents to `session` and sets the session's limits. Fails with
 * BT_CONFLICT if another process has the folder, and with BT_INVALID, touching nothing, if a newer
 * version wrote it. A damaged entry is a warning in the session's log. */
bt_status bt_collection_open(bt_session *session, const bt_collection_options *options,
                             bt_collection **out, bt_error *error);

/* Saves and frees it, on the main thread and before the session is closed. */
void bt_collection_close(bt_collection *collection);

/* Main thread only: hand on every event of the session, and then step, about once a second or
 * oftener. A step with nothing to do costs next to nothing. */
void bt_collection_take_event(bt_collection *collection, const bt_event *event);
void bt_collection_step(bt_collection *collection);

/* Waits until every change so far is durable. After a failure the changes still hold, and saving
 * is tried again by itself. Does not need the main thread to step. */
bt_status bt_collection_flush(bt_collection *collection, bt_error *error);

/* Takes its own reference or copy of `source`. `options` may be NULL. Fails with BT_DUPLICATE,
 * giving the first one's id, or BT_INVALID. */
bt_status bt_collection_add(bt_collection *collection, const bt_source *source,
                            const bt_entry_options *options, bt_entry_id *id, bt_error *error);

/* Lists a torrent that the caller added to the session from `source`, in `folder`. The caller
 * stays in charge: it is never queued or retried. Only for a collection without a state folder. */
bt_status bt_collection_adopt(bt_collection *collection, bt_torrent_id torrent,
                              const bt_source *source, const char *folder, bt_entry_id *id,
                              bt_error *error);

/* By the info hash in hex of either case. Returns 0 if there is none. */
bt_entry_id bt_collection_find(bt_collection *collection, const char *info_hash_hex);

bool bt_collection_act(bt_collection *collection, bt_entry_id id, bt_action action);
/* A position past the end is the end. */
bool bt_collection_move(bt_collection *collection, bt_entry_id id, uint32_t queue_position);

/* These three fail with BT_NOT_FOUND or BT_INVALID, and then change nothing. */
bt_status bt_collection_configure_entry(bt_collection *collection, bt_entry_id id,
                                        const bt_entry_settings *settings, unsigned fields,
                                        bt_error *error);
/* A label is UTF-8, not empty, and has no comma. Repeats are dropped. */
bt_status bt_collection_set_labels(bt_collection *collection, bt_entry_id id,
                                   const char *const *labels, size_t count, bt_error *error);
/* One for each file. bt_torrent_files() gives the present ones. */
bt_status bt_collection_set_priorities(bt_collection *collection, bt_entry_id id,
                                       const bt_priority *priorities, size_t count,
                                       bt_error *error);

/* Each returns one block that the caller frees with free(). */
bt_entry_id *bt_collection_ids(bt_collection *collection, size_t *count); /* ascending */
bt_entry *bt_collection_entry(bt_collection *collection, bt_entry_id id); /* or NULL */
/* Its latest lines of this run, oldest first. */
bt_log_line *bt_collection_log(bt_collection *collection, bt_entry_id id, size_t *count);

void bt_collection_settings(bt_collection *collection, bt_settings *settings);
/* Takes the `fields` of `settings`. Fails with BT_INVALID, and then changes nothing. */
bt_status bt_collection_configure(bt_collection *collection, const bt_settings *settings,
                                  unsigned fields, bt_error *error);

void bt_collection_statistics(bt_collection *collection, bt_collection_stats *stats);
