/* The input is a run of changes from the tracker's journal. */
#include "fuzz/fuzz.h"

#include "tracker/change_pack.h"

#include <stdlib.h>

void fuzz_seeds(fuzz_seed_sink *add)
{
    change_pack pack = {0};
    for (change_kind kind = CHANGE_PEER; kind <= CHANGE_TOTALS; kind++) {
        change c = {.kind = kind, .info_hash = {1}, .at = 1000, .completed = 2};
        c.peer = (peer_state){.source = {3}, .left = INT64_MAX};
        change_pack_add(&pack, &c);
    }
    add(buffer_span(&pack.bytes));
    change_pack_free(&pack);
}

static void repack(void *context, const change *c)
{
    change_pack_add(context, c);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    change_pack first = {0};
    change_pack second = {0};
    change_pack_read((span){data, size}, repack, &first);
    if (first.count > 0 && (!change_pack_read(buffer_span(&first.bytes), repack, &second) ||
                            second.bytes.size != first.bytes.size ||
                            memcmp(second.bytes.data, first.bytes.data, first.bytes.size) != 0))
        abort();
    change_pack_free(&first);
    change_pack_free(&second);
    return 0;
}
