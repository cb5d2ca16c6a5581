/* One torrent's peers of one address family: leechers first, then seeders, without gaps.
 *
 * Addresses lie apart from the rest, in their wire form, so that an answer reads few cache lines.
 * Adding, replacing or removing an entry may move others. */
#pragma once

#include "base/random.h"
#include "tracker/hash_index.h"
#include "tracker/registry.h"

typedef struct {
    uint64_t uploaded;
    uint64_t downloaded;
    uint64_t left;
    wall_ms seen_at;
    uint8_t id[TRACKER_HASH_SIZE];
    uint8_t source[16];
    uint32_t key;
    uint32_t hash; /* of the id */
    bool completed;
    bool stored; /* storage knows of it, and so must hear when it goes */
} peer_entry;

/* Zeros and an `address_size` make an empty one. */
typedef struct {
    peer_entry *entries;
    uint8_t *addresses;
    uint64_t *marks; /* a bit for each entry that has changed */
    hash_index index;
    uint32_t count;
    uint32_t leechers;
    uint32_t capacity;
    uint32_t marked;
    uint32_t next_mark;    /* where the search resumes, so that none waits for ever */
    uint32_t address_size; /* ENDPOINT_COMPACT_V4 or ENDPOINT_COMPACT_V6 */
} peer_set;

void peer_set_free(peer_set *set);

/* Its position, or NOWHERE. */
uint32_t peer_set_find(const peer_set *set, const uint8_t id[TRACKER_HASH_SIZE], uint32_t hash);

peer_state peer_set_get(const peer_set *set, uint32_t at);

/* Replaces the entry at `at`, or adds one if that is NOWHERE. Returns its new position. */
uint32_t peer_set_put(peer_set *set, uint32_t at, const peer_state *peer, uint32_t hash);

/* Moves only entries that come after `at`. */
void peer_set_remove(peer_set *set, uint32_t at);

void peer_set_mark(peer_set *set, uint32_t at);
bool peer_set_is_marked(const peer_set *set, uint32_t at);

/* Clears one mark and returns its position, or NOWHERE. */
uint32_t peer_set_take_mark(peer_set *set);

typedef struct {
    uint32_t first; /* the positions to choose from */
    uint32_t end;
    uint32_t wanted;
    uint32_t asker;               /* a position to leave out, or NOWHERE */
    const uint8_t *asker_address; /* in wire form, to leave out too; or NULL */
    bool with_ids;
} peer_draw;

/* Appends a random choice to `out`, and returns how many. */
uint32_t peer_set_draw(const peer_set *set, const peer_draw *draw, rng *random, peer_sample *out);
