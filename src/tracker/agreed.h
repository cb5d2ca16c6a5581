/* What a cluster's stream has led to. It depends on nothing else, not even the clock, so all nodes
 * at one position hold the same. The replica alters it, and the store writes it down. */
#pragma once

#include "base/thread.h"
#include "tracker/history.h"
#include "tracker/ledger.h"
#include "tracker/registry_replica.h"

typedef struct {
    mutex lock; /* keeps the rest at one position; take it before a registry's */
    stream_position position;
    registry *registry;
    history *history;
    ledger ledger;
    bool unstored;            /* something has changed since the store last looked */
    int64_t unstored_since_s; /* the earliest minute that has, or INT64_MAX */
} agreed_state;

/* All nodes need the same caps on torrents and peers. */
agreed_state *agreed_new(const registry_settings *caps);

/* Takes NULL. */
void agreed_free(agreed_state *a);

stream_position agreed_position(agreed_state *a);
