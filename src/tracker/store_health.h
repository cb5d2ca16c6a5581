/* Whether the tracker's changes are reaching its database. */
#pragma once

#include <bittorrent/error.h>

#include <stdbool.h>
#include <stdint.h>

typedef struct store store;

typedef struct {
    bool ok;
    char problem[BT_MESSAGE_SIZE]; /* why not, or "". It names no path, so anyone may see it */
    uint64_t backlog;              /* changes that wait to be written */
} store_health;

/* Any thread may ask, and never waits for the disk. */
store_health store_read_health(store *s);
