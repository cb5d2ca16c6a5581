/* Every swarm that the tracker knows, in memory.
 *
 * Any thread may call any function. Each takes the registry's one lock, and none does I/O.
 *
 * The backlog of changes is a mark on each entry that differs from what was last taken, and a note
 * of each taken entry that has gone since. However long nobody takes it, it loses nothing and
 * stays within the caps. So take a batch, keep it until it is written, and only then take more. */
#pragma once

#include "tracker/change.h"

enum {
    REGISTRY_TORRENTS_DEFAULT = 200000,
    REGISTRY_PEERS_DEFAULT = 2000000,
    REGISTRY_ADDRESS_TORRENTS_DEFAULT = 5000,
    REGISTRY_ADDRESS_PEERS_DEFAULT = 10000,
    REGISTRY_INTERVAL_DEFAULT_S = 1800,
    REGISTRY_IDLE_TORRENT_DAYS = 30, /* how long a torrent without peers keeps its completions */
    REGISTRY_WANTED_DEFAULT = 50,
    REGISTRY_WANTED_MAX = 200,
    REGISTRY_NAME_SIZE = 256,
};

typedef struct registry registry;

/* Zero picks the default. An address is one IPv4 address or one IPv6 /64; loopback has no caps of
 * its own. */
typedef struct {
    uint32_t interval_s;     /* between announces */
    uint32_t peer_timeout_s; /* the default is twice the interval */
    uint32_t torrents_max;
    uint32_t peers_max;
    uint32_t address_torrents_max; /* torrents that one address was the first to announce */
    uint32_t address_peers_max;
} registry_settings;

registry *registry_new(const registry_settings *settings);
void registry_free(registry *r);

/* With the defaults filled in. */
const registry_settings *registry_get_settings(const registry *r);

/* Announces and scrapes */

typedef struct {
    uint8_t info_hash[TRACKER_HASH_SIZE];
    peer_state peer; /* `seen_at` is the present; `completed` is ignored */
    tracker_event event;
    uint32_t wanted; /* more than REGISTRY_WANTED_MAX is that many */
    bool wants_v4;   /* which families of peers the answer may hold */
    bool wants_v6;
    bool wants_ids;
} announcement;

typedef struct {
    uint32_t seeders;
    uint32_t leechers;
    uint64_t completed;
} swarm_counts;

typedef struct {
    size_t count;
    uint8_t compact[REGISTRY_WANTED_MAX * ENDPOINT_COMPACT_V6]; /* 6 or 18 bytes each */
    uint8_t ids[REGISTRY_WANTED_MAX][TRACKER_HASH_SIZE];        /* if they were wanted */
} peer_sample;

typedef struct {
    const char *failure; /* static text, or NULL; if set, nothing else is */
    const char *warning; /* static text, or NULL: why the asker's entry was not touched */
    swarm_counts counts;
    peer_sample v4;
    peer_sample v6;
} announce_answer;

/* Only the entry's own source address, or its key, may change or stop it. */
void registry_announce(registry *r, const announcement *asked, announce_answer *answer);

enum {
    REGISTRY_FORESEEN_MAX = 64
};

typedef struct {
    const uint8_t *info_hash;
    const uint8_t *peer_id;
    bool over_v4;
} foreseen_announce;

/* Only a hint: fetches from memory what these announces will read, so that their waits overlap. */
void registry_foresee(registry *r, const foreseen_announce *announces, size_t count);

/* False, with zeros, for a torrent that is not hosted. */
bool registry_scrape(registry *r, const uint8_t info_hash[TRACKER_HASH_SIZE], swarm_counts *out);

/* Drops silent peers and idle torrents. Call it about once a second; it lets others in as it
 * goes. */
void registry_expire(registry *r, wall_ms now);

/* The list of hosted torrents */

typedef struct {
    uint8_t info_hash[TRACKER_HASH_SIZE];
    const char *name; /* may be NULL; copied, and made printable */
} listed_torrent;

/* From here on hosts these and no others, in one step; until the first call it hosts any. They may
 * repeat, and may pass the cap. Other torrents lose their peers, but keep their completions for as
 * long as an idle one does. */
void registry_set_list(registry *r, const listed_torrent *torrents, size_t count);

/* Statistics */

typedef struct {
    uint64_t torrents;
    uint64_t seeders;
    uint64_t leechers;
    uint64_t completed; /* ever, so it never falls */
    uint64_t announces; /* these three since the start */
    uint64_t scrapes;
    uint64_t refusals; /* announces that a cap or the list turned away */
    uint64_t backlog;  /* changes not yet taken */
} registry_totals;

registry_totals registry_get_totals(registry *r);

typedef struct {
    uint8_t info_hash[TRACKER_HASH_SIZE];
    char name[REGISTRY_NAME_SIZE]; /* printable UTF-8, or "" */
    swarm_counts counts;
    wall_ms active_at; /* its last announce, or 0 */
} torrent_summary;

/* These two copy up to `max` rows from `offset` on, in time that depends on `max` alone. They
 * return how many, and set `*total` to the number of all rows. Rows keep their order, except as
 * others come, go or complete. */
size_t registry_page_torrents(registry *r, size_t offset, torrent_summary *out, size_t max,
                              size_t *total);
size_t registry_page_peers(registry *r, const uint8_t info_hash[TRACKER_HASH_SIZE], size_t offset,
                           peer_state *out, size_t max, size_t *total);

/* False for a torrent that is not hosted. */
bool registry_find_torrent(registry *r, const uint8_t info_hash[TRACKER_HASH_SIZE],
                           torrent_summary *out);

/* Changes */

/* Moves up to `max` changes out of the backlog, and returns how many; fewer than `max` means that
 * it is empty. One torrent's peers come together. A few thousand hold the lock only briefly. */
size_t registry_take_changes(registry *r, change *out, size_t max);

typedef enum {
    CHANGES_FROM_STORAGE,   /* already stored, so they do not enter the backlog */
    CHANGES_FROM_ELSEWHERE, /* whatever they alter enters the backlog */
} change_origin;

/* A peer's torrent is created if need be. Returns how many changes the caps on all torrents and
 * peers, or the list, kept out. Restore before setting the list and before the first announce. */
size_t registry_apply(registry *r, const change *changes, size_t count, change_origin origin);
