/* One announce under way, over HTTP or UDP as its URL says. The hub bounds how many there are. */
#pragma once

#include "discovery/announce_result.h"
#include "discovery/announcer.h"

enum {
    ANNOUNCE_CALLS_MAX = 64,
    /* The rest is kept for torrents with no call yet, so that long tracker lists starve nobody. */
    ANNOUNCE_FURTHER_CALLS_MAX = 48,
};

typedef struct announce_call announce_call;

/* Whether a torrent with `calls` under way may start another. After a "no", the reactor is woken
 * when one ends. */
bool announce_hub_has_room(announce_hub *hub, size_t calls);

/* The hub fills in the request's peer id, port and key. */
announce_call *announce_call_start(announce_hub *hub, const char *url, tracker_request *request,
                                   msec now);

/* Call it after every reactor_wait(). Returns when to call again at the latest. */
msec announce_call_step(announce_call *call, msec now);

/* Belongs to the call. */
announce_result *announce_call_result(announce_call *call);

/* Whether the tracker may have heard a call that is still pending. */
bool announce_call_was_sent(const announce_call *call);

/* Abandons it if it is pending. */
void announce_call_free(announce_call *call);
