#include "storage/storage.h"

#include "base/error.h"
#include "base/memory.h"
#include "proto/metainfo.h"
#include "storage/boundary.h"
#include "storage/disk.h"
#include "storage/flush.h"
#include "storage/layout.h"
#include "storage/removal.h"
#include "storage/selection.h"
#include "storage/state_folder.h"
#include "storage/storage_files.h"
#include "storage/survey.h"
#include "storage/write_lock.h"

#include <errno.h>
#include <stdio.h>

enum {
    RENAMES_ANNOUNCED_MAX = 10 /* the rest go only to the detailed log */
};

_Static_assert((int)STORAGE_PARTS_MAX <= (int)FILE_SET_PARTS_MAX, "one system call takes them all");

struct storage {
    bt_metainfo *metainfo;
    file_set *files;
    bool overwrite;
    bool sparse;
    log_source log;

    /* These belong to whoever is opening, saving, finishing or closing. */
    bool is_open;
    bool skips_all;
    bool distrusts_claims;
    bool may_have_part_file;
    write_lock *lock; /* NULL unless writing */
    bitfield flushed; /* verified and known to be on the disk */
    flush_cursor ahead;
    bool state_is_current;
    bool state_is_clean;
    bool state_trouble_told;
    /* The kernel reports lost data once, so a later flush that succeeds proves nothing. */
    bool flush_has_failed;
};

storage *storage_new(bt_metainfo *metainfo, const storage_options *options, file_cache *cache,
                     const log_source *log)
{
    storage *s = memory_new(1, sizeof *s);
    const bt_metainfo_facts *facts = bt_metainfo_describe(metainfo);
    s->metainfo = bt_metainfo_retain(metainfo);
    s->files = file_set_new(facts, options->folder, cache);
    s->files->parts = part_file_new(facts, s->files->folder);
    s->overwrite = options->overwrite;
    s->sparse = options->sparse;
    s->flushed = bitfield_make(facts->piece_count);
    if (log)
        s->log = *log;
    return s;
}

void storage_free(storage *s)
{
    if (!s)
        return;
    storage_close(s);
    part_file_free(s->files->parts);
    file_set_free(s->files);
    bitfield_free(&s->flushed);
    bt_metainfo_release(s->metainfo);
    free(s);
}

file_set *storage_files(storage *s)
{
    return s->files;
}

const bt_metainfo *storage_metainfo(const storage *s)
{
    return s->metainfo;
}

static void release_lock(storage *s)
{
    write_lock_release(s->lock);
    s->lock = NULL;
}

void storage_close(storage *s)
{
    file_set_close(s->files);
    part_file_close(s->files->parts);
    release_lock(s);
    s->is_open = false;
}

void storage_select(storage *s, const bt_priority *priorities)
{
    const bt_metainfo_facts *facts = s->files->facts;
    s->skips_all = priorities != NULL;
    for (size_t i = 0; i < facts->file_count; i++) {
        if (!file_is_stored(&facts->files[i]))
            continue;
        s->files->entries[i].skipped = priorities && priorities[i] == BT_PRIORITY_SKIP;
        s->skips_all &= s->files->entries[i].skipped;
    }
    uint8_t *pieces = selection_piece_priorities(facts, priorities);
    for (uint32_t piece = 0; piece < facts->piece_count; piece++)
        bitfield_put(&s->files->wanted, piece, pieces[piece] != BT_PRIORITY_SKIP);
    free(pieces);
}

void storage_distrust(storage *s)
{
    s->distrusts_claims = true;
}

bt_status storage_delete(storage *s, bt_error *error)
{
    bt_status status = removal_run(s->metainfo, s->files, &s->log, error);
    storage_close(s);
    return status;
}

static void store_state(storage *s, bool clean, bool flush)
{
    s->state_is_clean = clean;
    do
        s->state_is_current =
            state_folder_store(s->files, (state_update){&s->flushed, clean, flush});
    while (!s->state_is_current && errno == EMFILE && file_cache_shed(s->files->cache));
    if (s->state_is_current || s->state_trouble_told)
        return;
    bool read_only = !s->lock && (errno == EROFS || errno == EACCES || errno == EPERM);
    bt_error trouble;
    disk_error(&trouble, "keep resume state in", s->files->folder, METAINFO_RESERVED_NAME);
    log_write(&s->log, read_only ? BT_LOG_DETAIL : BT_LOG_WARNING, "%s", trouble.message);
    s->state_trouble_told = true;
}

static void log_renames(const storage *s)
{
    const bt_metainfo_facts *facts = s->files->facts;
    size_t count = 0;
    for (size_t i = 0; i < facts->file_count; i++) {
        const bt_file *file = &facts->files[i];
        if (file->original_path && file_is_stored(file) && !s->files->entries[i].skipped)
            log_write(&s->log, count++ < RENAMES_ANNOUNCED_MAX ? BT_LOG_INFO : BT_LOG_DETAIL,
                      "renamed \"%.400s\" to \"%s\": its own name cannot be used",
                      file->original_path, file->path);
    }
    if (count > RENAMES_ANNOUNCED_MAX)
        log_write(&s->log, BT_LOG_INFO, "%zu more files were renamed",
                  count - RENAMES_ANNOUNCED_MAX);
}

/* One call of storage_open(). */
typedef struct {
    storage *storage;
    storage_progress *progress;
    survey found;
    bt_error *error;
} opening;

static bool relay_progress(void *context, uint64_t done_bytes, uint64_t total_bytes)
{
    (void)total_bytes;
    storage_progress *progress = context;
    progress->checked_bytes = MAX(progress->checked_bytes, done_bytes);
    return !progress->cancelled;
}

static bt_status take_survey(opening *o)
{
    storage *s = o->storage;
    survey_free(&o->found);
    survey_manner manner = {{relay_progress, o->progress}, .distrusts_claims = s->distrusts_claims};
    bt_status status = survey_take(&o->found, s->metainfo, s->files, manner, &s->log, o->error);
    bitfield_load(&s->flushed, bitfield_span(&o->found.trusted));
    s->state_is_current = o->found.state_is_current;
    s->state_is_clean = o->found.state_was_clean;
    return status;
}

static bt_status refuse_foreign_files(const opening *o)
{
    const file_set *files = o->storage->files;
    /* What a rival is writing looks foreign too, but --overwrite would be the wrong advice. */
    if (!o->storage->lock && write_lock_probe(files, o->error) == BT_CONFLICT)
        return BT_CONFLICT;
    size_t first = 0;
    while (o->found.contents[first] != CONTENT_FOREIGN)
        first++;
    char others[64] = "";
    if (o->found.foreign_count > 1)
        snprintf(others, sizeof others, " (the first of %zu such files)", o->found.foreign_count);
    return error_set(o->error, BT_CONFLICT,
                     "\"%s\" already exists and holds other data%s; move it away, choose another "
                     "folder, or download with --overwrite on the command line",
                     disk_name_of(files->folder, files->facts->files[first].path).text, others);
}

static bt_status check_way_is_clear(const opening *o)
{
    bt_status status = layout_check_paths(o->storage->files, o->error);
    if (status == BT_OK && o->found.foreign_count > 0 && !o->storage->overwrite)
        return refuse_foreign_files(o);
    return status;
}

static bt_status take_right_to_write(opening *o)
{
    storage *s = o->storage;
    bt_status status = check_way_is_clear(o);
    if (status == BT_OK && !disk_make_folder(s->files->folder))
        status = disk_error(o->error, "create", s->files->folder, NULL);
    if (status == BT_OK && !s->sparse)
        status = layout_check_space(s->files, o->error);
    if (status != BT_OK)
        return status;
    file_set_learn_folder(s->files);
    return write_lock_take(s->files, &s->lock, o->error);
}

/* The survey runs without the lock, so that a refusal changes nothing. A rival may have come and
 * gone meanwhile, and then it is taken again. */
static bt_status lock_surveyed_files(opening *o)
{
    storage *s = o->storage;
    bt_status status = take_right_to_write(o);
    if (status != BT_OK || survey_still_holds(s->files))
        return status;
    status = take_survey(o);
    release_lock(s);
    if (status == BT_OK)
        status = take_right_to_write(o);
    if (status == BT_OK && !survey_still_holds(s->files))
        return error_set(o->error, BT_CONFLICT,
                         "\"%s\" keeps changing; stop the program that writes it and run again",
                         disk_name_of(s->files->folder, s->files->facts->name).text);
    return status;
}

static void log_overwrites(const opening *o)
{
    const file_set *files = o->storage->files;
    for (size_t i = 0; i < files->facts->file_count; i++) {
        if (o->found.contents[i] == CONTENT_FOREIGN)
            log_write(&o->storage->log, BT_LOG_INFO, "overwriting \"%s\"",
                      disk_name_of(files->folder, files->facts->files[i].path).text);
    }
}

static bt_status begin_writing(opening *o)
{
    storage *s = o->storage;
    bt_status status = lock_surveyed_files(o);
    if (status != BT_OK)
        return status;
    /* Reserving moves modification times, which a clean state would take for a stranger's work. */
    if (o->found.state_was_clean && o->found.foreign_count == 0)
        store_state(s, false, false);
    log_overwrites(o);
    /* The survey's descriptors are read-only. */
    for (size_t i = 0; i < s->files->facts->file_count; i++)
        file_cache_forget(s->files->cache, &s->files->entries[i].slot);
    status = layout_build(s->files, &o->found, !s->sparse, &o->progress->cancelled, o->error);
    if (status != BT_OK)
        return status;
    store_state(s, false, false);
    return boundary_prepare(s->files, &o->found.spare, &o->found.have, !s->sparse, o->error);
}

static void end_writing(storage *s)
{
    for (size_t i = 0; i < s->files->facts->file_count; i++)
        file_set_settle(s->files, i);
    release_lock(s);
}

static bool is_complete(const opening *o)
{
    const bitfield *wanted = &o->storage->files->wanted;
    uint32_t piece = 0;
    while (piece < wanted->size &&
           (bitfield_get(&o->found.have, piece) || !bitfield_get(wanted, piece)))
        piece++;
    return piece == wanted->size;
}

/* With every wanted piece there, only empty files can be absent, and seeding does not need those.
 */
static bt_status tidy_complete_data(opening *o)
{
    bt_status status = begin_writing(o);
    bool can_seed =
        o->storage->files->wanted.count > 0 && is_complete(o) && o->found.foreign_count == 0;
    if (can_seed && status != BT_OK && status != BT_CANCELLED) {
        log_write(&o->storage->log, BT_LOG_WARNING, "an empty file is missing: %s",
                  o->error->message);
        status = BT_OK;
    }
    return status;
}

bt_status storage_open(storage *s, bitfield *have, storage_progress *progress, bt_error *error)
{
    storage_progress unwatched = {0};
    bt_error unread;
    opening o = {s, progress ? progress : &unwatched, .error = error ? error : &unread};
    storage_close(s);
    s->flush_has_failed = false;
    s->may_have_part_file = true;
    s->state_trouble_told = false;
    o.progress->checked_bytes = 0;
    log_renames(s);

    bt_status status = take_survey(&o);
    if (status == BT_OK && o.found.writable_count > 0)
        status = is_complete(&o) ? tidy_complete_data(&o) : begin_writing(&o);
    if (status == BT_OK && o.found.writable_count > 0 && is_complete(&o))
        end_writing(s);
    if (status == BT_OK)
        bitfield_load(have, bitfield_span(&o.found.have));
    else
        storage_close(s);
    s->is_open = status == BT_OK;
    o.progress->state_is_current = o.found.state_is_current && !s->distrusts_claims;
    s->distrusts_claims &= !s->is_open;
    survey_free(&o.found);
    return status;
}

bt_status storage_write(storage *s, uint64_t offset, const struct iovec *parts, size_t count,
                        bt_error *error)
{
    return file_set_write(s->files, offset, parts, count, error);
}

bt_status storage_read(storage *s, uint64_t offset, const struct iovec *parts, size_t count,
                       bt_error *error)
{
    return file_set_read(s->files, offset, parts, count, error);
}

bt_status storage_flush_ahead(storage *s, msec deadline, bt_error *error)
{
    bt_status status = s->is_open ? flush_ahead(s->files, &s->ahead, deadline, error) : BT_OK;
    s->flush_has_failed |= status != BT_OK;
    return status;
}

static bool state_says(const storage *s, const bitfield *have, bool clean)
{
    return s->state_is_current && s->state_is_clean == clean &&
           memcmp(have->bytes, s->flushed.bytes, bitfield_span(have).size) == 0;
}

static bt_status save_claims(storage *s, const bitfield *have, bool clean, msec deadline,
                             bt_error *error)
{
    if (state_says(s, have, clean))
        return BT_OK;
    bool complete = false;
    bt_status status = flush_files(s->files, deadline, &complete, error);
    /* Running out of descriptors loses nothing. */
    s->flush_has_failed = status != BT_OK && status != BT_SYSTEM;
    if (complete) {
        bitfield_load(&s->flushed, bitfield_span(have));
        store_state(s, clean, clock_now() < deadline);
    } else if (status == BT_OK) {
        log_write(&s->log, BT_LOG_DETAIL, "no time to flush: resume state stays at %u pieces",
                  s->flushed.count);
    }
    return status;
}

/* A claim says that the files hold the piece, and so stays true under any selection. */
static bitfield pieces_in_files(const storage *s, const bitfield *have)
{
    const bitfield *diverted = &s->files->diverted;
    bitfield pieces = bitfield_copy(have);
    for (uint32_t piece = bitfield_next_in_both(have, diverted, 0); piece < have->size;
         piece = bitfield_next_in_both(have, diverted, piece + 1))
        bitfield_put(&pieces, piece, false);
    return pieces;
}

bt_status storage_save(storage *s, const bitfield *have, bool at_rest, msec deadline,
                       bt_error *error)
{
    if (!s->is_open || s->flush_has_failed || s->skips_all)
        return BT_OK;
    bitfield claims = pieces_in_files(s, have);
    bt_status status = save_claims(s, &claims, at_rest || !s->lock, deadline, error);
    bitfield_free(&claims);
    if (status == BT_OK && clock_now() < deadline)
        status = part_file_flush(s->files->parts, error);
    if (status == BT_OK && s->may_have_part_file && bitfield_is_full(&s->flushed) &&
        s->files->diverted.count == 0)
        s->may_have_part_file = !part_file_remove(s->files->parts);
    return status;
}

bt_status storage_finish(storage *s, bt_error *error)
{
    const bt_metainfo_facts *facts = s->files->facts;
    for (size_t i = 0; i < facts->file_count; i++) {
        if (s->files->entries[i].skipped || s->files->entries[i].stamp.kind != FILE_REGULAR)
            continue;
        bt_status status = file_set_restamp(s->files, i, error);
        if (status != BT_OK)
            return status;
    }
    end_writing(s);
    return BT_OK;
}
