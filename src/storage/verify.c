#include <bittorrent/files.h>

#include "base/memory.h"
#include "proto/metainfo.h"
#include "storage/piece_check.h"

static bt_file_verdict judge_file(const file_set *files, size_t index, const bitfield *good)
{
    const bt_file *file = &files->facts->files[index];
    const file_stamp *stamp = &files->entries[index].stamp;
    if (!file_is_stored(file))
        return BT_FILE_GOOD;
    if (stamp->kind != FILE_REGULAR)
        return BT_FILE_MISSING;
    if (stamp->size != file->length)
        return BT_FILE_WRONG_SIZE;
    bool matches = piece_range_is_within(file_set_pieces(files, index), good);
    return matches ? BT_FILE_GOOD : BT_FILE_DAMAGED;
}

static void fill_report(const file_set *files, const bitfield *good, bt_verify_report *report)
{
    const bt_metainfo_facts *facts = files->facts;
    report->good_pieces = good->count;
    for (uint32_t piece = 0; piece < good->size; piece++)
        report->good_bytes += bitfield_get(good, piece) ? metainfo_piece_size(facts, piece) : 0;
    report->files = memory_new(facts->file_count, sizeof *report->files);
    for (size_t i = 0; i < facts->file_count; i++)
        report->files[i] = judge_file(files, i, good);
}

bt_status bt_verify(bt_metainfo *metainfo, const char *folder, bt_progress_fn *progress,
                    void *context, bt_verify_report *report, bt_error *error)
{
    const bt_metainfo_facts *facts = bt_metainfo_describe(metainfo);
    file_cache *cache = file_set_private_cache();
    file_set *files = file_set_new(facts, folder, cache);
    zero_pieces zeros = {.metainfo = metainfo};
    bitfield all = bitfield_make(facts->piece_count);
    bitfield good = bitfield_make(facts->piece_count);
    bitfield_fill(&all, true);

    *report = (bt_verify_report){0};
    bt_status status = file_set_look(files, error);
    if (status == BT_OK)
        status = piece_check(files, &zeros, &all, &good, (sweep_watcher){progress, context}, error);
    if (status == BT_OK)
        fill_report(files, &good, report);

    bitfield_free(&good);
    bitfield_free(&all);
    file_set_free(files);
    file_cache_free(cache);
    return status;
}
