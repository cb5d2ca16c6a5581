#include "swarm/block_cutter.h"

#include "proto/metainfo.h"

void block_cutter_seek(block_cutter *c, uint64_t begin)
{
    if (begin != c->begin)
        c->filled = 0;
    c->begin = begin;
}

static block block_in_hand(const block_cutter *c)
{
    block b = {.piece = (uint32_t)(c->begin / c->facts->piece_length),
               .begin = (uint32_t)(c->begin % c->facts->piece_length)};
    b.length = MIN(WIRE_BLOCK_SIZE, metainfo_piece_size(c->facts, b.piece) - b.begin);
    return b;
}

size_t block_cutter_cut(block_cutter *c, span *bytes, size_t max, block *blocks,
                        const uint8_t **data)
{
    size_t count = 0;
    while (count < max && bytes->size > 0) {
        block b = block_in_hand(c);
        uint32_t size = (uint32_t)MIN(bytes->size, b.length - c->filled);
        bool is_part = size < b.length;
        /* The first block may lie in `part`. */
        if (is_part && count > 0)
            break;
        if (is_part)
            memcpy(c->part + c->filled, bytes->data, size);
        c->filled += size;
        if (c->filled == b.length) {
            blocks[count] = b;
            data[count++] = is_part ? c->part : bytes->data;
            block_cutter_seek(c, c->begin + b.length);
        }
        *bytes = (span){bytes->data + size, bytes->size - size};
    }
    return count;
}
