#include "storage/boundary.h"

#include "base/memory.h"
#include "proto/metainfo.h"

enum {
    COPY_BYTES = 256 * 1024
};

/* The caller frees it. */
static bitfield pieces_of_skipped_files(const file_set *files)
{
    bitfield pieces = bitfield_make(files->facts->piece_count);
    for (size_t i = 0; i < files->facts->file_count; i++) {
        if (files->entries[i].skipped)
            piece_range_put(file_set_pieces(files, i), &pieces, true);
    }
    return pieces;
}

/* The check of the files follows, and progress must not run ahead of it. */
static bool report_no_progress(void *context, uint64_t done_bytes, uint64_t total_bytes)
{
    (void)done_bytes;
    return sweep_report(*(sweep_watcher *)context, 0, total_bytes, NULL) == BT_OK;
}

/* A set that skips every file reads from the part file alone. */
static bt_status check_copies(const file_set *files, zero_pieces *zeros, const bitfield *held,
                              bitfield *spare, sweep_watcher watcher, bt_error *error)
{
    file_set *copies = file_set_new(files->facts, files->folder, files->cache);
    copies->parts = files->parts;
    bitfield_load(&copies->diverted, bitfield_span(held));
    for (size_t i = 0; i < files->facts->file_count; i++)
        copies->entries[i].skipped = true;
    sweep_watcher quiet = {report_no_progress, &watcher};
    bt_status status = piece_check(copies, zeros, held, spare, quiet, error);
    file_set_free(copies);
    return status;
}

bt_status boundary_find(file_set *files, zero_pieces *zeros, bitfield *spare, sweep_watcher watcher,
                        const log_source *log, bt_error *error)
{
    bitfield held = bitfield_make(spare->size);
    part_file_load(files->parts, &held, log);
    bt_status status = BT_OK;
    if (held.count > 0) {
        status = check_copies(files, zeros, &held, spare, watcher, error);
        bitfield shared = pieces_of_skipped_files(files);
        for (uint32_t piece = 0; piece < spare->size; piece++)
            bitfield_put(&files->diverted, piece,
                         bitfield_get(spare, piece) && bitfield_get(&shared, piece));
        bitfield_free(&shared);
    }
    bitfield_free(&held);
    return status;
}

static bool is_missing(const file_set *files, const bitfield *have, uint32_t piece)
{
    return bitfield_get(&files->wanted, piece) && !bitfield_get(have, piece);
}

static bt_status divert_missing(file_set *files, const bitfield *have, bool reserve,
                                bt_error *error)
{
    bitfield needed = pieces_of_skipped_files(files);
    for (uint32_t piece = 0; needed.count > 0 && piece < needed.size; piece++) {
        if (!is_missing(files, have, piece))
            bitfield_put(&needed, piece, false);
        else if (bitfield_get(&needed, piece))
            bitfield_put(&files->diverted, piece, true);
    }
    bt_status status =
        needed.count > 0 ? part_file_make_room(files->parts, &needed, reserve, error) : BT_OK;
    bitfield_free(&needed);
    return status;
}

static bt_status copy_into_files(file_set *files, uint32_t piece, bt_error *error)
{
    uint8_t *bytes = memory_resize(NULL, COPY_BYTES, 1);
    uint64_t at = metainfo_piece_offset(files->facts, piece);
    uint64_t end = at + metainfo_piece_size(files->facts, piece);
    bt_status status = BT_OK;
    for (; status == BT_OK && at < end; at += COPY_BYTES) {
        struct iovec part = {bytes, (size_t)MIN(end - at, (uint64_t)COPY_BYTES)};
        status = part_file_transfer(files->parts, false, at, bytes, part.iov_len, error);
        if (status == BT_OK)
            status = file_set_write(files, at, &part, 1, error);
    }
    free(bytes);
    return status;
}

bt_status boundary_prepare(file_set *files, const bitfield *spare, bitfield *have, bool reserve,
                           bt_error *error)
{
    bt_status status = divert_missing(files, have, reserve, error);
    uint32_t count_before = have->count;
    for (uint32_t piece = bitfield_next_in_both(spare, spare, 0);
         status == BT_OK && piece < spare->size;
         piece = bitfield_next_in_both(spare, spare, piece + 1)) {
        if (is_missing(files, have, piece)) {
            status = copy_into_files(files, piece, error);
            bitfield_put(have, piece, status == BT_OK);
        }
    }
    /* These copies may be the last writes before the files are settled. */
    for (size_t i = 0; have->count > count_before && i < files->facts->file_count; i++) {
        if (status == BT_OK && files->entries[i].writable)
            status = file_set_restamp(files, i, error);
    }
    return status;
}
