#include "storage/piece_check.h"

#include "base/memory.h"
#include "proto/metainfo.h"

#include <errno.h>
#include <unistd.h>

enum {
    /* Taken for data wherever data begins. To ask where it ends can cost a walk over every page. */
    PRESUMED_DATA_BYTES = 256 * 1024
};

static void digest_zeros(size_t size, uint8_t (*digest)[SHA1_SIZE])
{
    static const uint8_t ZEROS[4096];
    const uint8_t *slices[SHA1_LANES_MAX] = {ZEROS};
    sha1_batch *batch = sha1_batch_new(SHA1_PORTABLE);
    sha1_batch_begin(batch, 1);
    for (size_t done = 0; done < size; done += sizeof ZEROS)
        sha1_batch_feed(batch, slices, MIN(sizeof ZEROS, size - done));
    sha1_batch_finish(batch, digest);
    sha1_batch_free(batch);
}

bool zero_pieces_include(zero_pieces *zeros, uint32_t piece)
{
    const bt_metainfo_facts *facts = bt_metainfo_describe(zeros->metainfo);
    uint32_t size = metainfo_piece_size(facts, piece);
    size_t which = size != facts->piece_length;
    if (!zeros->known[which])
        digest_zeros(size, &zeros->digests[which]);
    zeros->known[which] = true;
    const uint8_t *expected = metainfo_piece_hash(zeros->metainfo, piece);
    return memcmp(zeros->digests[which], expected, SHA1_SIZE) == 0;
}

static void drop_unreadable(const file_set *files, bitfield *pieces)
{
    for (size_t i = 0; i < files->facts->file_count; i++) {
        const bt_file *file = &files->facts->files[i];
        const file_stamp *stamp = &files->entries[i].stamp;
        uint64_t size = stamp->kind == FILE_REGULAR ? stamp->size : 0;
        piece_range absent = file_set_pieces_between(files, i, size, file->length);
        for (uint32_t piece = absent.first; file_is_stored(file) && piece < absent.end; piece++) {
            if (!files->entries[i].skipped || !bitfield_get(&files->diverted, piece))
                bitfield_put(pieces, piece, false);
        }
    }
}

static void copy_range(piece_range range, const bitfield *from, bitfield *to)
{
    for (uint32_t piece = range.first; piece < range.end; piece++)
        bitfield_put(to, piece, bitfield_get(from, piece));
}

/* A file system that cannot tell has no holes. */
static uint64_t skip_hole(int fd, uint64_t from, uint64_t end)
{
    off_t data = lseek(fd, (off_t)from, SEEK_DATA);
    if (data >= 0)
        return (uint64_t)data;
    return errno == ENXIO ? end : from;
}

/* Sets in `filled` those of `readable` for which this file may have more than a hole. */
static bt_status find_filled(file_set *files, size_t index, const bitfield *readable,
                             bitfield *filled, bt_error *error)
{
    const bt_file *file = &files->facts->files[index];
    piece_range all = file_set_pieces(files, index);
    if (!file_is_stored(file) || files->entries[index].stamp.kind != FILE_REGULAR ||
        piece_range_count(all, readable) == 0)
        return BT_OK;
    /* Not worth opening a small file twice. */
    if (file->length <= files->facts->piece_length && files->entries[index].stamp.allocated_bytes) {
        copy_range(all, readable, filled);
        return BT_OK;
    }
    cached_file *open = NULL;
    bt_status status = file_set_borrow(files, index, &open, error);
    if (status != BT_OK)
        return status;
    uint64_t end = MIN(files->entries[index].stamp.size, file->length);
    for (uint64_t from = 0; (from = skip_hole(cached_file_descriptor(open), from, end)) < end;) {
        uint64_t to = MIN(from + PRESUMED_DATA_BYTES, end);
        piece_range range = file_set_pieces_between(files, index, from, to);
        copy_range(range, readable, filled);
        from = metainfo_piece_offset(files->facts, range.end) - file->offset;
    }
    file_cache_return(files->cache, open);
    return BT_OK;
}

typedef struct {
    const bt_metainfo *metainfo;
    bool *matches; /* a byte for each piece, so that threads need no lock */
} comparison;

static void compare_digest(void *context, uint32_t piece, const uint8_t digest[SHA1_SIZE])
{
    comparison *c = context;
    c->matches[piece] = memcmp(digest, metainfo_piece_hash(c->metainfo, piece), SHA1_SIZE) == 0;
}

bt_status piece_check(file_set *files, zero_pieces *zeros, const bitfield *wanted, bitfield *good,
                      sweep_watcher watcher, bt_error *error)
{
    bitfield readable = bitfield_copy(wanted);
    bitfield filled = bitfield_make(wanted->size);
    comparison c = {zeros->metainfo, memory_new(wanted->size, sizeof *c.matches)};
    drop_unreadable(files, &readable);
    for (uint32_t piece = 0; files->diverted.count > 0 && piece < wanted->size; piece++)
        bitfield_put(&filled, piece,
                     bitfield_get(&readable, piece) && bitfield_get(&files->diverted, piece));

    bt_status status = BT_OK;
    for (size_t i = 0; status == BT_OK && i < files->facts->file_count; i++)
        status = find_filled(files, i, &readable, &filled, error);
    if (status == BT_OK)
        status = sweep_run(files, &filled, compare_digest, &c, watcher, error);
    for (uint32_t piece = 0; status == BT_OK && piece < wanted->size; piece++) {
        bool hollow = bitfield_get(&readable, piece) && !bitfield_get(&filled, piece);
        if (hollow ? zero_pieces_include(zeros, piece) : c.matches[piece])
            bitfield_put(good, piece, true);
    }
    free(c.matches);
    bitfield_free(&filled);
    bitfield_free(&readable);
    return status;
}
