/* The collection's list and queue, and the note of what is unsaved.
 *
 * Every function here wants `lock` held. It is taken before the session's own locks. */
#pragma once

#include "base/thread.h"
#include "collection/entry.h"
#include "collection/vault.h"

/* How long figures that change all the time may stay unsaved. */
#define ROSTER_LAZY_MS (10 * SECOND_MS)

typedef struct {
    entry **items;
    size_t count, capacity;
} entry_list;

struct bt_collection {
    /* Fixed. */
    bt_session *session;
    vault *vault; /* NULL keeps nothing */
    char *base_folder;
    bt_torrent_options common;
    char **common_peers;
    msec retry_ms, opened_at;
    bt_totals earlier; /* of the runs before this one */
    uint32_t damaged;
    pthread_t saver;

    mutex lock; /* guards the rest */
    bt_settings settings;
    bt_totals current;
    bt_entry_id last_id;
    entry_list entries; /* by id */
    entry_list queue;   /* by position */
    entry_list doomed;  /* deleted before the session could take them */
    bool must_schedule;
    msec step_at;

    condition saver_wanted, saver_done;
    msec save_at;
    bool is_index_unsaved;
    bt_entry_id *removed; /* whose files are still in the vault */
    size_t removed_count, removed_capacity;
    uint64_t saves_begun, saves_ended;
    bt_error state_error;
    bool is_closing;
};

void entry_list_append(entry_list *list, entry *e);

entry *roster_find(const bt_collection *c, bt_entry_id id);
entry *roster_find_hash(const bt_collection *c, const char *info_hash_hex);
entry *roster_find_torrent(const bt_collection *c, bt_torrent_id torrent);

/* Its id must be the highest. It joins the end of the queue. */
void roster_insert(bt_collection *c, entry *e);
/* The caller then owns it. */
void roster_remove(bt_collection *c, entry *e);
void roster_move(bt_collection *c, entry *e, size_t position);

/* Has the index, and `e` unless it is NULL, saved within `delay`. */
void roster_save_within(bt_collection *c, entry *e, msec delay);
/* After a change of what is wanted: saves it, and has the main thread act on it. */
void roster_changed(bt_collection *c, entry *e);

/* Takes the session's snapshot of `e`, and adds what is new in it to the totals. */
void roster_observe(bt_collection *c, entry *e, bt_torrent_stats *stats, msec now);

/* Gives free places to the first that wait, if anything has changed. Takes no place away. */
void roster_schedule(bt_collection *c, msec now);

void roster_totals(const bt_collection *c, bt_totals *current, bt_totals *cumulative);
