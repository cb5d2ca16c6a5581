/* The inside of the registry, and the one place where it changes.
 *
 * Announces, expiry, the list and applied changes all alter it through the functions here, which
 * keep the totals, the quotas and the backlog in step. Their callers hold the lock. */
#pragma once

#include "base/list.h"
#include "base/thread.h"
#include "tracker/address_quota.h"
#include "tracker/peer_set.h"
#include "tracker/registry_replica.h"

enum {
    FAMILY_V4,
    FAMILY_V6,
    FAMILIES,
    RECENT_COMPLETIONS = 1 << 16,
};

typedef struct {
    uint8_t info_hash[TRACKER_HASH_SIZE];
    bool changed; /* its own fields, not its peers */
    bool stored;  /* storage knows of it, and so must hear when it goes */
    uint64_t completed;
    wall_ms active_at;
    wall_ms sweep_at; /* when to look for silent peers */
    list backlog_link;
    peer_set peers[FAMILIES];
    uint32_t position;
    quota_holder founder;
    char *name;
} tracked_torrent;

typedef struct {
    uint8_t info_hash[TRACKER_HASH_SIZE];
    uint8_t peer_id[TRACKER_HASH_SIZE];
    uint8_t family;     /* FAMILIES if the torrent itself has gone */
    bool is_completion; /* the peer has finished, and not left */
    uint32_t completed; /* of a torrent that has gone */
    wall_ms at;
} departure;

typedef struct {
    list torrents; /* that have changed, or have marked peers */
    uint64_t marks;
    bool totals_changed;
    departure *departures;
    size_t departure_count;
    size_t departure_capacity;
    size_t departures_taken;
} change_backlog;

struct registry {
    registry_settings settings; /* these two never change */
    hash_secret secret;
    registry_role role; /* set before it is shared */

    mutex lock; /* guards the rest */
    rng random;
    hash_index index;
    tracked_torrent **torrents; /* the listed ones first */
    size_t torrent_capacity;
    uint32_t torrent_count;
    uint32_t listed_count;
    bool has_list;
    address_quota quota;
    registry_totals totals; /* but for `torrents` and `backlog` */
    change_backlog backlog;
    bool restoring; /* what changes is stored already */
    /* Hashes of torrent and peer id, which outlast the peer's entry. */
    uint64_t recent_completions[RECENT_COMPLETIONS];
};

/* Where a peer's entry is, or would be. Any other change to the torrent spoils it. */
typedef struct {
    tracked_torrent *torrent;
    peer_set *set;
    uint32_t at; /* or NOWHERE */
    uint32_t hash;
} peer_place;

/* Of an info hash or a peer id. */
static inline uint32_t state_hash(const registry *r, const uint8_t *id)
{
    return (uint32_t)keyed_hash(&r->secret, id, TRACKER_HASH_SIZE);
}

static inline uint32_t state_peer_count(const tracked_torrent *t)
{
    return t->peers[FAMILY_V4].count + t->peers[FAMILY_V6].count;
}

static inline bool state_is_listed(const registry *r, const tracked_torrent *t)
{
    return t->position < r->listed_count;
}

/* `t` may be NULL, for a torrent that is not known. */
static inline bool state_may_host(const registry *r, const tracked_torrent *t)
{
    return !r->has_list || (t && state_is_listed(r, t));
}

/* NULL if it is not known. */
tracked_torrent *state_find_torrent(const registry *r, const uint8_t *info_hash);
peer_place state_find_peer(const registry *r, tracked_torrent *t, const peer_state *peer);
swarm_counts state_counts(const tracked_torrent *t);

tracked_torrent *state_add_torrent(registry *r, const uint8_t *info_hash, quota_holder founder);

/* It has no peers and is not listed. The last torrent takes its position. */
void state_remove_torrent(registry *r, tracked_torrent *t, wall_ms now);

/* Moves it among the listed ones. */
void state_list_torrent(registry *r, tracked_torrent *t);

/* These raise what is lower, and leave the rest. */
void state_raise_torrent(registry *r, tracked_torrent *t, uint64_t completed, wall_ms active_at);
void state_raise_totals(registry *r, uint64_t completed);

/* Adds or replaces the entry, and updates `place`. */
void state_put_peer(registry *r, peer_place *place, const peer_state *peer);
void state_remove_peer(registry *r, const peer_place *place, wall_ms now);

/* For REGISTRY_ANSWERING: notes what other nodes must hear of, though it alters no entry here.
 * `kind` is CHANGE_PEER_GONE or CHANGE_COMPLETION. */
void state_report(registry *r, change_kind kind, const uint8_t *info_hash, const peer_state *peer);
