/* One change to the registry, as it is stored or sent to another tracker.
 *
 * A change holds a state and not a difference, so applying it twice does no more than applying it
 * once. Completions are stored as totals, which merge by taking the greater; in a cluster they
 * travel as events, which cluster/merge.h counts once. Apply changes in the order that
 * registry_take_changes() gave them. */
#pragma once

#include "base/clock.h"
#include "proto/tracker_message.h"

/* One peer in one torrent. An entry is named by the info hash, `id`, and the family of `address`:
 * a peer that announces over IPv4 and IPv6 has two. */
typedef struct {
    uint8_t id[TRACKER_HASH_SIZE];
    endpoint address;   /* where others reach it */
    uint8_t source[16]; /* the IP that it announced from, as in an endpoint */
    bool completed;     /* it has been seen with everything, so no further completion counts */
    uint32_t key;       /* 0 for none; a secret, never to be shown */
    uint64_t uploaded;  /* these three are at most INT64_MAX */
    uint64_t downloaded;
    uint64_t left; /* 0 for a seeder */
    wall_ms seen_at;
} peer_state;

typedef enum {
    CHANGE_PEER,         /* adds or replaces `peer`, unless the entry is newer than `at` */
    CHANGE_PEER_GONE,    /* removes it, likewise; only `peer.id` and `peer.address` are set */
    CHANGE_TORRENT,      /* the torrent exists, was active at `at`, and has `completed` or more */
    CHANGE_TORRENT_GONE, /* removes it, unless it has peers or was active after `at` */
    CHANGE_TOTALS,       /* all torrents, past ones too, have `completed` or more; no hash */
    CHANGE_COMPLETION,   /* only in a cluster: a peer, named as if gone, finished at `at` */
} change_kind;

/* A torrent's first CHANGE_TORRENT comes before its peers, and each of them is gone before it. */
typedef struct {
    change_kind kind;
    uint8_t info_hash[TRACKER_HASH_SIZE];
    wall_ms at; /* for CHANGE_PEER, the same as `peer.seen_at` */
    uint64_t completed;
    peer_state peer;
} change;
