/* A session on loopback with a thread of its own as its main thread, and a record of its events.
 *
 * That thread steps without a timeout, so a lost wake-up shows as a test that waits in vain. */
#pragma once

#include "base/clock.h"
#include "proto/endpoint.h"
#include "proto/torrent_builder.h"
#include "support/suite.h"

#include <bittorrent/torrent.h>

#define PATIENCE_MS (30 * SECOND_MS)

/* Waits until `condition` holds. Fails the test, showing the log of `n`, if it never does. */
#define AWAIT(n, condition)                                                                        \
    for (msec awaited_since = clock_now(); !(condition);)                                          \
    node_look_again(n, awaited_since, #condition, __LINE__)

typedef struct node node;

/* One torrent of one node. */
typedef struct {
    node *node;
    bt_session *session;
    bt_torrent_id id;
    const test_torrent *torrent;
    const char *folder;
} share;

/* Listens on 127.0.0.1. */
node *node_start(void);
node *node_start_with_pex(void);
node *node_start_on(const char *ip, uint32_t max_peers);
/* Returns how long bt_session_close() took. */
msec node_stop(node *n);

bt_session *node_session(const node *n);
endpoint node_endpoint(const node *n);
/* "HOST:PORT", for as long as the node runs. */
const char *node_address(const node *n);

/* Between these its main thread takes no events, and its record cannot be read. */
void node_stall(node *n);
void node_go_on(node *n);

/* How often `text` is in its log. */
size_t node_logged(node *n, const char *text);
size_t node_events(node *n, bt_event_type type);

void node_look_again(node *n, msec since, const char *awaited, int line);

/* Zero is the default for every field. */
typedef struct {
    bool complete;     /* starts with the payload */
    uint32_t from, to; /* or with these pieces of a single file, `to` not included */
    const char *peers[4];
    bt_torrent_options options; /* but for the folder and the peers */
} share_plan;

/* Adds the torrent in a new folder. */
share share_add(node *n, const test_torrent *torrent, share_plan plan);
/* Adds it complete, to seed for ever, and waits until it does. */
share share_seed(node *n, const test_torrent *torrent);

bt_torrent_stats share_stats(share s);
void share_await_state(share s, bt_state state);
/* Waits until it has finished or seeds, and compares its files with the payload. */
void share_await_payload(share s);
