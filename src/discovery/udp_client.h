/* Carries announces to UDP trackers, on the main thread.
 *
 * All calls to one host and port share a lookup, a connection id and a connected socket. Through
 * that socket the kernel drops other senders' packets and reports a closed port at once. */
#pragma once

#include "discovery/announce_result.h"
#include "net/reactor.h"

typedef struct udp_client udp_client;
typedef struct udp_call udp_call;

udp_client *udp_client_new(reactor *r);

/* Free its calls first. */
void udp_client_free(udp_client *client);

/* Fills `result`, which must outlive the call, at once or from a later step or reactor_wait().
 * The caller decides how long to wait. */
udp_call *udp_call_start(udp_client *client, const char *url, const tracker_request *request,
                         announce_result *result, msec now);

/* Sends again what went unanswered, and returns when to call again. */
msec udp_call_step(udp_call *call, msec now);

/* Whether the announce itself has left, and not just the connect before it. */
bool udp_call_was_sent(const udp_call *call);

void udp_call_free(udp_call *call);
