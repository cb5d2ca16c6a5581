/* A fixed number of bits, in the wire's order: bit 0 is the top bit of byte 0.
 * Spare bits are zero, and the bytes are padded to whole 64-bit words. */
#pragma once

#include "base/bytes.h"

typedef struct {
    uint8_t *bytes;
    uint32_t size;  /* in bits */
    uint32_t count; /* of bits that are set */
} bitfield;

bitfield bitfield_make(uint32_t size);
bitfield bitfield_copy(const bitfield *b);
void bitfield_free(bitfield *b);

static inline bool bitfield_get(const bitfield *b, uint32_t bit)
{
    return b->bytes[bit / 8] & (0x80 >> bit % 8);
}

static inline bool bitfield_is_full(const bitfield *b)
{
    return b->count == b->size;
}

static inline span bitfield_span(const bitfield *b)
{
    return (span){b->bytes, ((size_t)b->size + 7) / 8};
}

/* Returns whether the bit changed. */
bool bitfield_put(bitfield *b, uint32_t bit, bool value);
void bitfield_fill(bitfield *b, bool value);

/* Takes every bit from `bytes`, ignoring spare ones. Returns false if the length is wrong. */
bool bitfield_load(bitfield *b, span bytes);

/* The first bit from `from` on that is set in both, or their size if there is none. */
uint32_t bitfield_next_in_both(const bitfield *a, const bitfield *b, uint32_t from);
