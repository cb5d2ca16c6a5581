#include "storage/hasher.h"

#include "base/memory.h"
#include "proto/metainfo.h"
#include "storage/storage_files.h"

struct hasher {
    lane_reader *reader;
};

hasher *hasher_new(void)
{
    hasher *h = memory_new(1, sizeof *h);
    h->reader = lane_reader_new();
    return h;
}

void hasher_free(hasher *h)
{
    if (h)
        lane_reader_free(h->reader);
    free(h);
}

bt_status hasher_check(hasher *h, storage *s, const uint32_t *pieces, const piece_copy *copies,
                       size_t count, bool *good, const atomic_bool *cancelled, bt_error *error)
{
    uint8_t digests[SHA1_LANES_MAX][SHA1_SIZE];
    bt_status status = lane_reader_digest(h->reader, storage_files(s), pieces, copies, count,
                                          digests, cancelled, error);
    for (size_t i = 0; i < count; i++) {
        const uint8_t *expected = metainfo_piece_hash(storage_metainfo(s), pieces[i]);
        good[i] = status == BT_OK && memcmp(digests[i], expected, SHA1_SIZE) == 0;
    }
    return status;
}
