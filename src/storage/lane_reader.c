#include "storage/lane_reader.h"

#include "base/error.h"
#include "base/memory.h"
#include "proto/metainfo.h"

enum {
    /* All the slices together stay in a core's second-level cache. */
    SLICE_BYTES = 32 * 1024,
    /* Lanes a multiple of 4 KiB apart would all fall in one set of the first-level cache. */
    LANE_STRIDE_BYTES = SLICE_BYTES + 4096 / SHA1_LANES_MAX,
    CACHE_LINE_BYTES = 64
};

struct lane_reader {
    sha1_batch *batch;
    uint8_t *memory;
    uint8_t *slices[SHA1_LANES_MAX];
};

lane_reader *lane_reader_new(void)
{
    lane_reader *reader = memory_new(1, sizeof *reader);
    reader->batch = sha1_batch_new(sha1_best_engine());
    reader->memory = memory_resize(NULL, SHA1_LANES_MAX, LANE_STRIDE_BYTES);
    uint8_t *aligned = reader->memory + -(uintptr_t)reader->memory % CACHE_LINE_BYTES;
    for (size_t lane = 0; lane < SHA1_LANES_MAX; lane++)
        reader->slices[lane] = aligned + lane * LANE_STRIDE_BYTES;
    return reader;
}

void lane_reader_free(lane_reader *reader)
{
    sha1_batch_free(reader->batch);
    free(reader->memory);
    free(reader);
}

/* Pieces of one size. */
typedef struct {
    uint32_t size;
    size_t count;
    uint64_t offsets[SHA1_LANES_MAX];
    const uint8_t *copies[SHA1_LANES_MAX];
    uint8_t *digests[SHA1_LANES_MAX];
} piece_group;

static bt_status digest_group(lane_reader *reader, file_set *files, const piece_group *group,
                              const atomic_bool *cancelled, bt_error *error)
{
    if (group->count == 0)
        return BT_OK;
    sha1_batch_begin(reader->batch, group->count);
    for (size_t done = 0; done < group->size; done += SLICE_BYTES) {
        if (cancelled && atomic_load_explicit(cancelled, memory_order_relaxed))
            return error_set(error, BT_CANCELLED, "hashing was stopped");
        size_t size = MIN((size_t)SLICE_BYTES, group->size - done);
        const uint8_t *slices[SHA1_LANES_MAX];
        for (size_t lane = 0; lane < group->count; lane++) {
            slices[lane] = group->copies[lane] ? group->copies[lane] + done : reader->slices[lane];
            if (group->copies[lane])
                continue;
            struct iovec slice = {reader->slices[lane], size};
            bt_status status = file_set_read(files, group->offsets[lane] + done, &slice, 1, error);
            if (status != BT_OK)
                return status;
        }
        sha1_batch_feed(reader->batch, slices, size);
    }
    uint8_t digests[SHA1_LANES_MAX][SHA1_SIZE];
    sha1_batch_finish(reader->batch, digests);
    for (size_t lane = 0; lane < group->count; lane++)
        memcpy(group->digests[lane], digests[lane], SHA1_SIZE);
    return BT_OK;
}

bt_status lane_reader_digest(lane_reader *reader, file_set *files, const uint32_t *pieces,
                             const uint8_t *const *copies, size_t count,
                             uint8_t digests[][SHA1_SIZE], const atomic_bool *cancelled,
                             bt_error *error)
{
    const bt_metainfo_facts *facts = files->facts;
    piece_group whole = {0};
    piece_group shorter = {0};
    for (size_t i = 0; i < count; i++) {
        uint32_t size = metainfo_piece_size(facts, pieces[i]);
        piece_group *group = size == facts->piece_length ? &whole : &shorter;
        group->size = size;
        group->offsets[group->count] = metainfo_piece_offset(facts, pieces[i]);
        group->copies[group->count] = copies ? copies[i] : NULL;
        group->digests[group->count++] = digests[i];
    }
    bt_status status = digest_group(reader, files, &whole, cancelled, error);
    return status == BT_OK ? digest_group(reader, files, &shorter, cancelled, error) : status;
}
