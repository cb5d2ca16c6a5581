/* Keeps the registry and the history in an SQLite file, from a thread of its own.
 *
 * Twice a second it takes the registry's changes and commits them. While it cannot, they stay in
 * the registry's backlog, and the health says why. It is the only taker of changes. */
#pragma once

#include "base/log.h"
#include "tracker/agreed.h"
#include "tracker/history.h"
#include "tracker/registry.h"

#include <bittorrent/error.h>

typedef struct store store;

typedef struct {
    const char *path;   /* created if absent */
    registry *registry; /* still empty; must outlive the store */
    logger *logger;     /* may be NULL */
} store_options;

/* Restores the registry and the history, and starts writing. Fails with BT_CONFLICT if the file is
 * in use, foreign, newer or damaged, and then leaves it untouched; else with BT_DISK or BT_SYSTEM.
 */
bt_status store_open(const store_options *options, store **out, bt_error *error);

/* The same for a node of a cluster. It stores only the agreed state, with its position in the same
 * transaction, and leaves the registry's changes and the history to the replica. */
bt_status store_open_replicated(const store_options *options, store **out, bt_error *error);

/* NULL unless it is replicated. */
agreed_state *store_agreed(store *s);

/* Writes what is left, and frees the store. Stop the servers first. Fails with BT_DISK if some
 * changes could not be written. */
bt_status store_close(store *s, bt_error *error);

history *store_history(store *s);

/* Whether the changes are reaching the database. */
typedef struct {
    bool ok;
    char problem[BT_MESSAGE_SIZE]; /* why not, or "". It names no path, so anyone may see it */
    uint64_t backlog;              /* changes that wait to be written */
} store_health;

/* Any thread may ask, and never waits for the disk. */
store_health store_read_health(store *s);
