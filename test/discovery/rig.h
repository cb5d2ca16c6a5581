/* An announcer on a clock that moves only when the test moves it. */
#pragma once

#include "discovery/announcer.h"
#include "discovery/mock_tracker.h"
#include "support/suite.h"

typedef struct {
    reactor *reactor;
    announce_hub *hub;
    announcer *announcer;
    logger *logger;
    announce_progress progress; /* 1000 bytes are left at first */
    msec now;
    msec real_deadline;
    buffer heard; /* "PEER " for each peer found and "switch " for each switch */
    buffer log;
    size_t warnings;
} rig;

/* `b` may be NULL. */
rig *rig_open(const binding *b);
void rig_close(rig *r);

/* Makes and starts the announcer. `urls` ends with NULL, and each is a tier of its own. */
void rig_start(rig *r, bool is_private, const char *const *urls);
void rig_start_tiers(rig *r, bool is_private, const bt_tracker *trackers, size_t count);

/* Steps until nothing more is due at this time, without waiting for the network. */
void rig_step(rig *r);
void rig_advance(rig *r, msec time);

/* Waits briefly for the network and steps. Fails the test once it has run for too long. */
void rig_turn(rig *r);

#define RIG_UNTIL(r, condition)                                                                    \
    for (rig_step(r); !(condition);)                                                               \
    rig_turn(r)

/* By its place in the order that trackers are tried. */
bt_tracker_stats rig_stats(rig *r, size_t index);

/* Waits until the tracker's announce is over, and returns how far off its next one is. */
msec rig_await(rig *r, size_t index);

/* Stops the announcer and waits until it is quiet. */
void rig_stop(rig *r);
