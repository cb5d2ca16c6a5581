#include "storage/lane_reader.h"

#include "base/error.h"
#include "base/memory.h"
#include "proto/metainfo.h"
#include "proto/wire.h"

enum {
    /* All the slices together stay in a core's second-level cache. */
    ALL_SLICES_BYTES = 512 * 1024,
    SLICE_BYTES_MAX = 128 * 1024, /* longer reads are no cheaper */
    /* Lanes a multiple of 4 KiB apart would all fall in one set of the first-level cache. */
    LANE_GAP_BYTES = 4096 / SHA1_LANES_MAX,
    CACHE_LINE_BYTES = 64
};

struct lane_reader {
    sha1_batch *batch;
    size_t lanes;
    size_t slice_size;
    uint8_t *memory;
    uint8_t *slices[SHA1_LANES_MAX];
};

lane_reader *lane_reader_new(void)
{
    sha1_engine engine = sha1_best_engine();
    lane_reader *reader = memory_new(1, sizeof *reader);
    reader->batch = sha1_batch_new(engine);
    reader->lanes = sha1_engine_lanes(engine);
    reader->slice_size = MIN(ALL_SLICES_BYTES / reader->lanes, (size_t)SLICE_BYTES_MAX);
    size_t stride = reader->slice_size + LANE_GAP_BYTES;
    reader->memory = memory_resize(NULL, reader->lanes, stride);
    uint8_t *aligned = reader->memory + -(uintptr_t)reader->memory % CACHE_LINE_BYTES;
    for (size_t lane = 0; lane < reader->lanes; lane++)
        reader->slices[lane] = aligned + lane * stride;
    return reader;
}

void lane_reader_free(lane_reader *reader)
{
    sha1_batch_free(reader->batch);
    free(reader->memory);
    free(reader);
}

/* Pieces of one size, at most one for each lane. */
typedef struct {
    uint32_t size;
    size_t count;
    uint64_t offsets[SHA1_LANES_MAX];
    piece_copy copies[SHA1_LANES_MAX];
    bool has_copies;
} piece_group;

/* Reads `size` bytes from `done` on of each piece whose entry in `slices` is NULL, and sets it.
 * Small pieces that follow each other share a read. */
static bt_status read_slices(const lane_reader *reader, file_set *files, const piece_group *group,
                             size_t done, size_t size, const uint8_t *slices[], bt_error *error)
{
    struct iovec parts[SHA1_LANES_MAX];
    size_t count = 0;
    bt_status status = BT_OK;
    for (size_t lane = 0; status == BT_OK && lane < group->count; lane++) {
        if (slices[lane])
            continue;
        slices[lane] = reader->slices[lane];
        parts[count++] = (struct iovec){reader->slices[lane], size};
        size_t next = lane + 1;
        if (next < group->count && !slices[next] &&
            group->offsets[next] == group->offsets[lane] + size)
            continue;
        status = file_set_read(files, group->offsets[next - count] + done, parts, count, error);
        count = 0;
    }
    return status;
}

static bt_status digest_group(lane_reader *reader, file_set *files, const piece_group *group,
                              uint8_t digests[][SHA1_SIZE], const atomic_bool *cancelled,
                              bt_error *error)
{
    sha1_batch_begin(reader->batch, group->count);
    size_t step = group->has_copies ? WIRE_BLOCK_SIZE : reader->slice_size;
    for (size_t done = 0; done < group->size; done += step) {
        if (cancelled && atomic_load_explicit(cancelled, memory_order_relaxed))
            return error_set(error, BT_CANCELLED, "hashing was stopped");
        size_t size = MIN(step, group->size - done);
        const uint8_t *slices[SHA1_LANES_MAX];
        for (size_t lane = 0; lane < group->count; lane++)
            slices[lane] = group->copies[lane] ? group->copies[lane][done / step] : NULL;
        bt_status status = read_slices(reader, files, group, done, size, slices, error);
        if (status != BT_OK)
            return status;
        sha1_batch_feed(reader->batch, slices, size);
    }
    sha1_batch_finish(reader->batch, digests);
    return BT_OK;
}

bt_status lane_reader_digest(lane_reader *reader, file_set *files, const uint32_t *pieces,
                             const piece_copy *copies, size_t count, uint8_t digests[][SHA1_SIZE],
                             const atomic_bool *cancelled, bt_error *error)
{
    const bt_metainfo_facts *facts = files->facts;
    bt_status status = BT_OK;
    for (size_t i = 0; status == BT_OK && i < count;) {
        piece_group group = {.size = metainfo_piece_size(facts, pieces[i])};
        size_t first = i;
        size_t end = MIN(count, first + reader->lanes);
        for (; i < end && metainfo_piece_size(facts, pieces[i]) == group.size; i++) {
            group.offsets[group.count] = metainfo_piece_offset(facts, pieces[i]);
            group.copies[group.count] = copies ? copies[i] : NULL;
            group.has_copies |= group.copies[group.count++] != NULL;
        }
        status = digest_group(reader, files, &group, digests + first, cancelled, error);
    }
    return status;
}
