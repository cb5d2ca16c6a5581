/* What one torrent has told one tracker, what it still owes it, and when it may speak again.
 *
 * At most one announce is under way, which keeps "started", "completed" and "stopped" in order.
 * The announcer chooses which conversation speaks; it reads the fields and never writes them. */
#pragma once

#include "discovery/announce_call.h"

typedef enum {
    STANDING_STRANGER, /* the tracker has certainly not heard of us */
    STANDING_UNSURE,   /* it may have heard "started" */
    STANDING_MEMBER,   /* it accepted "started" */
} conversation_standing;

typedef struct {
    char *url;
    const log_source *log;
    bt_tracker_stats stats; /* all but next_announce_ms */

    conversation_standing standing;
    bool told_unfinished; /* it was told that something is left, and is owed no "completed" yet */
    bool owes_completed;
    bool leaving;             /* it is owed "stopped" */
    announce_progress origin; /* at "started" */
    tracker_id id;

    announce_call *call; /* or NULL */
    tracker_event event; /* these three are of the last call */
    msec called_at;
    msec ended_at;

    msec answered_at;
    msec interval;
    msec min_interval;        /* 0 if it gave none */
    unsigned failures;        /* in a row */
    unsigned early_announces; /* in a row, for want of peers */
} conversation;

/* `log` must outlive it. */
conversation *conversation_new(const bt_tracker *tracker, const log_source *log);
void conversation_free(conversation *c);

/* Makes "started" due as soon as any farewell is over, whatever failed before. */
void conversation_restart(conversation *c);
void conversation_complete(conversation *c);
void conversation_leave(conversation *c);

/* Whether "completed" or "stopped" is yet to be sent. */
bool conversation_owes_event(const conversation *c);

/* When the next announce should go, if none is under way. */
msec conversation_due_at(const conversation *c, bool starved);

/* Starts the announce that comes next. */
void conversation_speak(conversation *c, announce_hub *hub, const uint8_t info_hash[BT_HASH_SIZE],
                        const announce_progress *progress, msec now);

/* Keeps the call going, and returns when to look again: `now` once it is over or given up on.
 * `others_answer` says that the torrent has another tracker to take its leave of. */
msec conversation_follow(conversation *c, bool others_answer, msec now);

/* Ends the call, logs it and learns from it. Returns whether the tracker accepted it; if so the
 * caller frees `reply`. */
bool conversation_settle(conversation *c, tracker_reply *reply, msec now);
