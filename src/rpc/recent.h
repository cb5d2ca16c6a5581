/* Which torrents changed or left within the last minute, for "recently-active". Any thread. */
#pragma once

#include "base/clock.h"

#include <bittorrent/collection.h>

#include <jansson.h>

typedef struct recent recent;

recent *recent_new(void);
void recent_free(recent *r);

/* Compares `entry` with how it was when last asked about. One never seen counts as changed. */
bool recent_has_changed(recent *r, const bt_entry *entry, msec now);

/* For a change of settings, which the comparison does not see. */
void recent_note_change(recent *r, bt_entry_id id, msec now);
void recent_note_removal(recent *r, bt_entry_id id, msec now);

/* A new list of ids. */
json_t *recent_removed(recent *r, msec now);
