/* One torrent of a collection. The collection's lock guards all of it.
 *
 * Callers change what is wanted of it, in `record`. The main thread then makes the session's
 * torrent follow, in steering.c. */
#pragma once

#include "base/clock.h"
#include "collection/record.h"

typedef enum {
    TROUBLE_NONE,
    TROUBLE_FINAL, /* until it is started again */
    TROUBLE_DISK_FULL,
    TROUBLE_MISSING,
} entry_trouble;

typedef enum {
    VERIFY_NONE,
    VERIFY_WANTED,
    VERIFY_ORDERED,
    VERIFY_BEGUN, /* the session has changed its state since the order */
} entry_verify;

/* The session's figures as last seen; the record holds the sums. */
typedef struct {
    bt_state state;
    uint64_t downloaded, uploaded, corrupt;
    int64_t download_ms;
    uint64_t done_size;
    msec at;
} entry_sighting;

typedef struct {
    bt_entry_id id;
    bt_torrent_id torrent; /* 0 until the session takes it */
    bt_metainfo *metainfo; /* at least one of these two is set */
    bt_magnet *magnet;
    entry_record record;
    bool is_adopted;
    bool is_unsaved, is_metainfo_saved;

    uint32_t position;
    bool has_place;    /* in the download queue */
    bool is_complete;  /* as far as is known */
    bool is_looked_at; /* its folder, since it was started */
    bool is_scouting;  /* its files exist, so it is checked without waiting for a place */
    bool starts_afresh;
    bool is_running; /* the session was last told to run it */
    bool must_stop;  /* a verify was called off */
    entry_verify verify;

    entry_trouble trouble;
    bt_error *failure; /* NULL without trouble */
    uint64_t done_at_failure;
    msec troubled_at;
    msec look_at;     /* in trouble: when to look at its folder again */
    msec retrying_at; /* since when a retry has been downloading, or 0 */

    entry_sighting seen;
    msec received_at, active_at;

    bt_log_line *log;
    size_t log_count;
} entry;

/* Takes over `record`. */
entry *entry_new(bt_entry_id id, entry_record *record, const bt_source *source);
void entry_free(entry *e);

const char *entry_name(const entry *e);

/* Adds it to the session, paused. Fails with BT_DUPLICATE while a twin is leaving. */
bt_status entry_attach(entry *e, bt_session *session, const bt_torrent_options *common,
                       bt_error *error);
void entry_apply_limits(const entry *e, bt_session *session);

/* Keeps the metadata, and the files that the magnet chose, if the session has it by now. */
bool entry_learn_metadata(entry *e, bt_session *session);

/* Whether it is started, and nothing but trouble could hold it back. */
bool entry_may_run(const entry *e);
bt_entry_status entry_status(const entry *e);
bool entry_meets_goal(const entry *e, const bt_settings *settings, bt_goal_kind kind, msec now);

void entry_set_trouble(entry *e, entry_trouble trouble, const bt_error *failure);
void entry_clear_trouble(entry *e);
void entry_stop(entry *e);

/* Drops the oldest line once there are many. */
void entry_log(entry *e, bt_log_level level, const char *source, const char *text);

/* One block, with its strings. */
bt_entry *entry_snapshot(const entry *e, const bt_torrent_stats *stats);
