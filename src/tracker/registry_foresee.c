/* In a large registry an announce waits for memory five times in a row. Taking each of those steps
 * for a whole batch at once makes the waits overlap. A wrong guess only wastes a fetch. */
#include "tracker/registry_state.h"

enum {
    CACHE_LINE_BYTES = 64,
    FETCHED_BYTES_MAX = 1024, /* of a swarm's addresses */
};

typedef struct {
    const peer_set *set; /* or NULL */
    uint32_t torrent_hash;
    uint32_t peer_hash;
} guess;

static void fetch(const void *start, size_t size)
{
    for (size_t at = 0; at < size; at += CACHE_LINE_BYTES)
        __builtin_prefetch((const uint8_t *)start + at);
    __builtin_prefetch((const uint8_t *)start + size - 1);
}

static uint32_t first_under(const hash_index *index, uint32_t hash)
{
    return hash_index_next(index, hash, &(uint32_t){0});
}

static const peer_set *fetch_torrent(const registry *r, uint32_t hash, bool over_v4)
{
    uint32_t at = first_under(&r->index, hash);
    if (at == NOWHERE)
        return NULL;
    fetch(r->torrents[at], sizeof(tracked_torrent));
    return &r->torrents[at]->peers[over_v4 ? FAMILY_V4 : FAMILY_V6];
}

static void fetch_swarm(const guess *g)
{
    if (!g->set || g->set->count == 0)
        return;
    hash_index_prefetch(&g->set->index, g->peer_hash);
    __builtin_prefetch(g->set->marks);
    fetch(g->set->addresses, MIN((size_t)g->set->count * g->set->address_size, FETCHED_BYTES_MAX));
}

static void fetch_entry(const guess *g)
{
    uint32_t at = g->set ? first_under(&g->set->index, g->peer_hash) : NOWHERE;
    if (at != NOWHERE)
        fetch(&g->set->entries[at], sizeof(peer_entry));
}

void registry_foresee(registry *r, const foreseen_announce *announces, size_t count)
{
    guess guesses[REGISTRY_FORESEEN_MAX];
    count = MIN(count, REGISTRY_FORESEEN_MAX);
    mutex_lock(&r->lock);
    for (size_t i = 0; i < count; i++) {
        guesses[i].torrent_hash = state_hash(r, announces[i].info_hash);
        guesses[i].peer_hash = state_hash(r, announces[i].peer_id);
        hash_index_prefetch(&r->index, guesses[i].torrent_hash);
    }
    for (size_t i = 0; i < count; i++)
        guesses[i].set = fetch_torrent(r, guesses[i].torrent_hash, announces[i].over_v4);
    for (size_t i = 0; i < count; i++)
        fetch_swarm(&guesses[i]);
    for (size_t i = 0; i < count; i++)
        fetch_entry(&guesses[i]);
    mutex_unlock(&r->lock);
}
