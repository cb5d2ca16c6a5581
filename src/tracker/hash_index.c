#include "tracker/hash_index.h"

#include "base/memory.h"

enum {
    SIZE_MIN = 4
};

void hash_index_free(hash_index *index)
{
    free(index->slots);
    *index = (hash_index){0};
}

static uint32_t seek(const hash_index *index, uint32_t hash, uint32_t position_plus_one)
{
    uint32_t at = hash & (index->size - 1);
    while (index->slots[at].position_plus_one != position_plus_one)
        at = (at + 1) & (index->size - 1);
    return at;
}

static void resize(hash_index *index, uint32_t size)
{
    hash_index old = *index;
    index->slots = memory_new(size, sizeof *index->slots);
    index->size = size;
    for (uint32_t i = 0; i < old.size; i++)
        if (old.slots[i].position_plus_one != 0)
            index->slots[seek(index, old.slots[i].hash, 0)] = old.slots[i];
    free(old.slots);
}

void hash_index_add(hash_index *index, uint32_t hash, uint32_t position)
{
    if (++index->count > index->size / 4 * 3)
        resize(index, index->size > 0 ? index->size * 2 : SIZE_MIN);
    index->slots[seek(index, hash, 0)] = (hash_slot){hash, position + 1};
}

void hash_index_move(hash_index *index, uint32_t hash, uint32_t from, uint32_t to)
{
    index->slots[seek(index, hash, from + 1)].position_plus_one = to + 1;
}

void hash_index_remove(hash_index *index, uint32_t hash, uint32_t position)
{
    uint32_t mask = index->size - 1;
    uint32_t hole = seek(index, hash, position + 1);
    /* A later slot falls into the hole if its probe passed over it. */
    for (uint32_t at = (hole + 1) & mask; index->slots[at].position_plus_one != 0;
         at = (at + 1) & mask) {
        if (((at - index->slots[at].hash) & mask) >= ((at - hole) & mask)) {
            index->slots[hole] = index->slots[at];
            hole = at;
        }
    }
    index->slots[hole] = (hash_slot){0};
    if (--index->count < index->size / 8)
        resize(index, index->size / 2);
}
