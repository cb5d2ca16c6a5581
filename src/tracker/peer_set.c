#include "tracker/peer_set.h"

#include "base/memory.h"

enum {
    WORD_BITS = 64,
    SPARE_DRAWS = 2, /* for the asker, and an entry that it left under an earlier id */
};

void peer_set_free(peer_set *set)
{
    free(set->entries);
    free(set->addresses);
    free(set->marks);
    hash_index_free(&set->index);
    *set = (peer_set){.address_size = set->address_size};
}

static uint32_t words_for(uint32_t bits)
{
    return (bits + WORD_BITS - 1) / WORD_BITS;
}

/* A quarter to spare, not double: these arrays are most of the tracker's memory. */
static void fit(peer_set *set)
{
    uint32_t capacity = set->count + set->count / 4 + 1;
    set->entries = memory_resize(set->entries, capacity, sizeof *set->entries);
    set->addresses = memory_resize(set->addresses, capacity, set->address_size);
    set->marks = memory_resize(set->marks, words_for(capacity), sizeof *set->marks);
    for (uint32_t word = words_for(set->capacity); word < words_for(capacity); word++)
        set->marks[word] = 0;
    set->capacity = capacity;
}

static uint8_t *address_at(const peer_set *set, uint32_t at)
{
    return set->addresses + (size_t)at * set->address_size;
}

/* Returns whether it was marked. */
static bool put_mark(peer_set *set, uint32_t at, bool marked)
{
    uint64_t *word = &set->marks[at / WORD_BITS];
    uint64_t bit = (uint64_t)1 << at % WORD_BITS;
    bool was_marked = *word & bit;
    *word = marked ? *word | bit : *word & ~bit;
    set->marked = set->marked + marked - was_marked;
    return was_marked;
}

void peer_set_mark(peer_set *set, uint32_t at)
{
    put_mark(set, at, true);
}

bool peer_set_is_marked(const peer_set *set, uint32_t at)
{
    return set->marks[at / WORD_BITS] >> at % WORD_BITS & 1;
}

uint32_t peer_set_take_mark(peer_set *set)
{
    if (set->marked == 0)
        return NOWHERE;
    for (uint32_t at = set->next_mark;; at += WORD_BITS - at % WORD_BITS) {
        if (at >= set->count)
            at = 0;
        uint64_t rest = set->marks[at / WORD_BITS] >> at % WORD_BITS;
        if (rest != 0) {
            at += (uint32_t)__builtin_ctzll(rest);
            put_mark(set, at, false);
            set->next_mark = at + 1;
            return at;
        }
    }
}

uint32_t peer_set_find(const peer_set *set, const uint8_t id[TRACKER_HASH_SIZE], uint32_t hash)
{
    for (uint32_t probe = 0;;) {
        uint32_t at = hash_index_next(&set->index, hash, &probe);
        if (at == NOWHERE || memcmp(set->entries[at].id, id, TRACKER_HASH_SIZE) == 0)
            return at;
    }
}

peer_state peer_set_get(const peer_set *set, uint32_t at)
{
    const peer_entry *entry = &set->entries[at];
    peer_state peer = {
        .address = endpoint_from_compact(address_at(set, at), set->address_size),
        .completed = entry->completed,
        .key = entry->key,
        .uploaded = entry->uploaded,
        .downloaded = entry->downloaded,
        .left = entry->left,
        .seen_at = entry->seen_at,
    };
    memcpy(peer.id, entry->id, sizeof peer.id);
    memcpy(peer.source, entry->source, sizeof peer.source);
    return peer;
}

/* `to` is a gap, and `from` becomes one. */
static void move(peer_set *set, uint32_t from, uint32_t to)
{
    if (from == to)
        return;
    set->entries[to] = set->entries[from];
    memcpy(address_at(set, to), address_at(set, from), set->address_size);
    put_mark(set, to, put_mark(set, from, false));
    hash_index_move(&set->index, set->entries[to].hash, from, to);
}

static uint32_t add(peer_set *set, bool leecher, uint32_t hash)
{
    if (set->count == set->capacity)
        fit(set);
    uint32_t at = set->count++;
    if (leecher) {
        move(set, set->leechers, at);
        at = set->leechers++;
    }
    hash_index_add(&set->index, hash, at);
    return at;
}

static void take_out(peer_set *set, uint32_t at)
{
    put_mark(set, at, false);
    hash_index_remove(&set->index, set->entries[at].hash, at);
    if (at < set->leechers) {
        move(set, --set->leechers, at);
        at = set->leechers;
    }
    move(set, --set->count, at);
}

uint32_t peer_set_put(peer_set *set, uint32_t at, const peer_state *peer, uint32_t hash)
{
    bool leecher = peer->left > 0;
    bool stored = at != NOWHERE && set->entries[at].stored;
    if (at != NOWHERE && leecher != (at < set->leechers)) {
        take_out(set, at);
        at = NOWHERE;
    }
    if (at == NOWHERE)
        at = add(set, leecher, hash);
    peer_entry *entry = &set->entries[at];
    *entry = (peer_entry){
        .uploaded = peer->uploaded,
        .downloaded = peer->downloaded,
        .left = peer->left,
        .seen_at = peer->seen_at,
        .key = peer->key,
        .hash = hash,
        .completed = peer->completed,
        .stored = stored,
    };
    memcpy(entry->id, peer->id, sizeof entry->id);
    memcpy(entry->source, peer->source, sizeof entry->source);
    uint8_t compact[ENDPOINT_COMPACT_V6];
    endpoint_to_compact(&peer->address, compact);
    memcpy(address_at(set, at), compact, set->address_size);
    return at;
}

void peer_set_remove(peer_set *set, uint32_t at)
{
    take_out(set, at);
    if (set->count == 0)
        peer_set_free(set);
    else if (set->count < set->capacity / 2)
        fit(set);
}

/* One from each of equal stretches of the range, from a random start: every peer is as likely as
 * any other, and none comes twice. Inlined, so that `size` is a constant in each copy. */
static inline __attribute__((always_inline)) uint32_t
draw_sized(const peer_set *set, const peer_draw *draw, rng *random, peer_sample *out, size_t size)
{
    uint32_t range = draw->end - draw->first;
    uint32_t stretches = MIN(range, draw->wanted + SPARE_DRAWS);
    uint64_t step = (((uint64_t)range << 32) + stretches - 1) / stretches; /* in 2^-32 */
    uint32_t start = rng_below(random, range);
    uint32_t drawn = 0;
    for (uint32_t i = 0; i < stretches && drawn < draw->wanted; i++) {
        uint32_t low = (uint32_t)(i * step >> 32);
        uint32_t high = (uint32_t)((i + 1) * step >> 32);
        uint32_t offset = start + low + rng_below(random, high - low);
        uint32_t at = draw->first + (offset < range ? offset : offset - range);
        const uint8_t *address = set->addresses + at * size;
        if (at == draw->asker ||
            (draw->asker_address && memcmp(address, draw->asker_address, size) == 0))
            continue;
        memcpy(out->compact + (out->count + drawn) * size, address, size);
        if (draw->with_ids)
            memcpy(out->ids[out->count + drawn], set->entries[at].id, TRACKER_HASH_SIZE);
        drawn++;
    }
    out->count += drawn;
    return drawn;
}

uint32_t peer_set_draw(const peer_set *set, const peer_draw *draw, rng *random, peer_sample *out)
{
    if (draw->first == draw->end)
        return 0;
    if (set->address_size == ENDPOINT_COMPACT_V4)
        return draw_sized(set, draw, random, out, ENDPOINT_COMPACT_V4);
    return draw_sized(set, draw, random, out, ENDPOINT_COMPACT_V6);
}
