#include "tracker/change_set.h"

#include "base/memory.h"
#include "base/random.h"

enum {
    CAPACITY_MIN = 1024
};

static bool is_of_peer(const change *c)
{
    return c->kind == CHANGE_PEER || c->kind == CHANGE_PEER_GONE;
}

static int compare(const void *left, const void *right)
{
    const change *a = left;
    const change *b = right;
    int order = memcmp(a->info_hash, b->info_hash, TRACKER_HASH_SIZE);
    if (order != 0)
        return order;
    if (!is_of_peer(a) || !is_of_peer(b))
        return is_of_peer(a) - is_of_peer(b);
    order = memcmp(a->peer.id, b->peer.id, TRACKER_HASH_SIZE);
    return order ? order : endpoint_is_v4(&b->peer.address) - endpoint_is_v4(&a->peer.address);
}

static uint64_t stir(uint64_t hash, const uint8_t bytes[TRACKER_HASH_SIZE])
{
    const uint64_t words[] = {load_u64(bytes), load_u64(bytes + 8), load_u32(bytes + 16)};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        hash = (hash ^ words[i]) * 0x9e3779b97f4a7c15U;
        hash = (hash ^ hash >> 32) * 0xd6e8feb86659fd93U;
        hash ^= hash >> 32;
    }
    return hash;
}

static uint32_t *find_slot(const change_set *set, const change *c)
{
    uint64_t hash = stir(set->seed, c->info_hash);
    if (is_of_peer(c))
        hash = stir(hash, c->peer.id);
    for (;; hash++) {
        uint32_t *slot = &set->slots[hash & (2 * set->capacity - 1)];
        if (*slot == 0 || compare(&set->changes[*slot - 1], c) == 0)
            return slot;
    }
}

static void grow(change_set *set)
{
    set->capacity = MAX(2 * set->capacity, CAPACITY_MIN);
    set->changes = memory_resize(set->changes, set->capacity, sizeof *set->changes);
    free(set->slots);
    set->slots = memory_new(2 * set->capacity, sizeof *set->slots);
    random_secret(&set->seed, sizeof set->seed);
    for (uint32_t i = 0; i < set->count; i++)
        *find_slot(set, &set->changes[i]) = i + 1;
}

void change_set_add(change_set *set, const change *c)
{
    if (set->count == set->capacity)
        grow(set);
    uint32_t *slot = find_slot(set, c);
    if (*slot == 0)
        *slot = (uint32_t)++set->count;
    set->changes[*slot - 1] = *c;
}

void change_set_sort(change_set *set)
{
    if (set->count > 0)
        qsort(set->changes, set->count, sizeof *set->changes, compare);
}

void change_set_free(change_set *set)
{
    free(set->changes);
    free(set->slots);
    *set = (change_set){0};
}
