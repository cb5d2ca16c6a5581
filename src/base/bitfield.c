#include "base/bitfield.h"

#include "base/memory.h"

static size_t word_count(const bitfield *b)
{
    return ((size_t)b->size + 63) / 64;
}

static uint64_t word_at(const bitfield *b, size_t word)
{
    return load_u64(b->bytes + word * 8);
}

static void clear_spare_bits_and_count(bitfield *b)
{
    if (b->size % 8)
        b->bytes[b->size / 8] &= (uint8_t)(0xff00 >> b->size % 8);
    b->count = 0;
    for (size_t word = 0; word < word_count(b); word++)
        b->count += (uint32_t)__builtin_popcountll(word_at(b, word));
}

bitfield bitfield_make(uint32_t size)
{
    bitfield b = {.size = size};
    b.bytes = memory_new(word_count(&b), 8);
    return b;
}

bitfield bitfield_copy(const bitfield *b)
{
    return (bitfield){memory_copy(b->bytes, word_count(b) * 8), b->size, b->count};
}

void bitfield_free(bitfield *b)
{
    free(b->bytes);
    *b = (bitfield){0};
}

bool bitfield_put(bitfield *b, uint32_t bit, bool value)
{
    if (bitfield_get(b, bit) == value)
        return false;
    b->bytes[bit / 8] ^= (uint8_t)(0x80 >> bit % 8);
    b->count = value ? b->count + 1 : b->count - 1;
    return true;
}

void bitfield_fill(bitfield *b, bool value)
{
    memset(b->bytes, value ? 0xff : 0, bitfield_span(b).size);
    clear_spare_bits_and_count(b);
}

bool bitfield_load(bitfield *b, span bytes)
{
    if (bytes.size != bitfield_span(b).size)
        return false;
    if (bytes.size > 0)
        memcpy(b->bytes, bytes.data, bytes.size);
    clear_spare_bits_and_count(b);
    return true;
}

uint32_t bitfield_next_in_both(const bitfield *a, const bitfield *b, uint32_t from)
{
    uint64_t mask = UINT64_MAX >> from % 64;
    for (size_t word = from / 64; word < word_count(a); word++) {
        uint64_t both = word_at(a, word) & word_at(b, word) & mask;
        if (both)
            return (uint32_t)(word * 64) + (uint32_t)__builtin_clzll(both);
        mask = UINT64_MAX;
    }
    return a->size;
}
