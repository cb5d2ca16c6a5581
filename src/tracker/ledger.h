/* What a cluster remembers so that a repeated or late change does no harm: each sender's last
 * batch, recent completions, and when peers left. For one thread at a time.
 *
 * Its size is fixed, and an entry gives way to a later one that needs its slot. The same calls lead
 * to the same slots on every node, so the layout is a stored format. All zeros is empty. */
#pragma once

#include "tracker/change.h"

enum {
    LEDGER_SENDERS = 1024,
    LEDGER_COMPLETIONS = 1 << 17,
    LEDGER_DEPARTURES = 1 << 18,
    LEDGER_SLOTS = LEDGER_SENDERS + LEDGER_COMPLETIONS + LEDGER_DEPARTURES,
};

typedef struct {
    uint64_t stream; /* the id that its creator drew, or 0 for none */
    uint64_t sequence;
} stream_position;

typedef struct {
    uint64_t name; /* 0 in a free slot */
    uint64_t value;
} ledger_entry;

typedef struct {
    uint32_t slot;
    uint64_t name;
    uint64_t value;
} ledger_row;

typedef struct {
    ledger_entry entries[LEDGER_SLOTS];
    bool changed[LEDGER_SLOTS];
} ledger;

/* These two return false if it was entered before. A sender's numbers rise, and follow the clock,
 * so that the sender forgotten first is the one silent longest. */
bool ledger_enter_batch(ledger *l, uint64_t sender, uint64_t number);
bool ledger_enter_completion(ledger *l, const change *c);

void ledger_enter_departure(ledger *l, const change *c);

/* When the change's peer last left, or 0. */
wall_ms ledger_departure(const ledger *l, const change *c);

void ledger_put(ledger *l, ledger_row row);
void ledger_clear(ledger *l);

/* The slots that changed since the last call. The caller frees them. */
ledger_row *ledger_take_changed(ledger *l, size_t *count);
