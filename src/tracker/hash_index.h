/* Finds positions in somebody else's array by a hash of the item there. All zeros is empty. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define NOWHERE UINT32_MAX

typedef struct {
    uint32_t hash;
    uint32_t position_plus_one; /* 0 in a free slot */
} hash_slot;

typedef struct {
    hash_slot *slots; /* probed linearly */
    uint32_t size;    /* a power of two, or 0 */
    uint32_t count;
} hash_index;

void hash_index_free(hash_index *index);

/* The next position filed under `hash`, or NOWHERE. `*probe` starts at 0. */
static inline uint32_t hash_index_next(const hash_index *index, uint32_t hash, uint32_t *probe)
{
    while (index->size > 0) {
        hash_slot slot = index->slots[(hash + (*probe)++) & (index->size - 1)];
        if (slot.position_plus_one == 0)
            break;
        if (slot.hash == hash)
            return slot.position_plus_one - 1;
    }
    return NOWHERE;
}

static inline void hash_index_prefetch(const hash_index *index, uint32_t hash)
{
    if (index->size > 0)
        __builtin_prefetch(&index->slots[hash & (index->size - 1)]);
}

void hash_index_add(hash_index *index, uint32_t hash, uint32_t position);

/* For these two, the position must be filed under `hash`. */
void hash_index_move(hash_index *index, uint32_t hash, uint32_t from, uint32_t to);
void hash_index_remove(hash_index *index, uint32_t hash, uint32_t position);
