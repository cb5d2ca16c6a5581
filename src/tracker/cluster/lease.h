/* The rules of the master's lease, as pure functions.
 *
 * The lease is one key, written only by compare-and-set. Its holder is master until LEASE_MS after
 * it SENT its last accepted write. Anyone else may replace a revision only LEASE_MS and a margin
 * after it first READ it. A write is sent before it can be read, so the terms never overlap. Each
 * node measures with its own monotonic clock, and no time crosses the network. */
#pragma once

#include "base/clock.h"

#include <stdbool.h>
#include <stddef.h>

enum {
    LEASE_MS = 5000,
    LEASE_MARGIN_MS = 1000,  /* for clocks that run at different rates */
    LEASE_SILENCE_MS = 5000, /* without a keepalive, after which a node counts as dead */
    LEASE_SETTLE_MS = 1000,  /* for the others to show themselves when the brokers come back */
};

typedef enum {
    LEASE_FOREIGN, /* also a missing key, which the brokers may have lost during someone's term */
    LEASE_OURS,
    LEASE_RELEASED,
} lease_holder;

/* Another node. */
typedef struct {
    uint32_t id;
    bool ready;    /* it has the data that a master needs */
    bool proven;   /* we saw it write, and did not just find its record */
    msec heard_at; /* when we first read its latest keepalive */
} lease_rival;

typedef struct {
    msec now;
    uint32_t id; /* ours, or 0 */
    bool ready;
    msec in_touch_since; /* the start of our unbroken contact with the brokers */
    lease_holder holder;
    msec read_at; /* when we first read the key's latest revision */
    const lease_rival *rivals;
    size_t rival_count;
} lease_view;

typedef enum {
    LEASE_WAIT,
    LEASE_CLAIM,   /* take it, or renew it */
    LEASE_RELEASE, /* stop being master, and only then write so */
} lease_move;

lease_move lease_decide(const lease_view *view);

/* The end of the term that a write sent at `sent_at` gives, once it is accepted. */
msec lease_deadline(msec sent_at);
