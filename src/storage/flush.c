#include "storage/flush.h"

#include "base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

enum {
    STEP_BYTES = 8 * 1024 * 1024,
    AHEAD_FILE_MIN_BYTES = 16 * 1024 * 1024,
    QUICK_PASS_MS = 500,
    /* Each fdatasync() waits for the drive, so beyond this one syncfs() is far quicker. */
    SEPARATE_SYNCS_MAX = 32,
    WRITE_AND_WAIT =
        SYNC_FILE_RANGE_WAIT_BEFORE | SYNC_FILE_RANGE_WRITE | SYNC_FILE_RANGE_WAIT_AFTER
};

typedef struct {
    file_set *files;
    msec deadline;
    bool late;
    size_t *indexes; /* of the files to flush */
    size_t count;
    bool device_synced;
    uint64_t device; /* the last to be synced */
} flush;

/* Returns false, with errno set, on failure. */
typedef bool flush_step(flush *f, size_t index, int fd);

static bool is_late(flush *f)
{
    f->late = f->late || clock_now() >= f->deadline;
    return f->late;
}

/* Read-only media and some network file systems have nothing to flush, and say so. */
static bool succeeded(int result)
{
    return result == 0 || errno == EINVAL || errno == EROFS || errno == ENOSYS ||
           errno == EOPNOTSUPP;
}

/* Starts each step before waiting for the one before, so that the drive is never idle and never
 * far behind. Leaves `*at` where it stopped. */
static bool write_in_steps(int fd, uint64_t *at, uint64_t length, msec deadline)
{
    for (; *at < length && clock_now() < deadline; *at += STEP_BYTES) {
        off_t step = (off_t)*at;
        if (!succeeded(sync_file_range(fd, step, STEP_BYTES, SYNC_FILE_RANGE_WRITE)))
            return false;
        if (step > 0 &&
            !succeeded(sync_file_range(fd, step - STEP_BYTES, STEP_BYTES, WRITE_AND_WAIT)))
            return false;
    }
    return true;
}

static bool write_out(flush *f, size_t index, int fd)
{
    uint64_t at = 0;
    uint64_t length = f->files->facts->files[index].length;
    bool ok = write_in_steps(fd, &at, length, f->deadline);
    f->late |= ok && at < length;
    return ok;
}

static bool sync_file(flush *f, size_t index, int fd)
{
    (void)f, (void)index;
    return succeeded(fdatasync(fd));
}

static bool sync_device(flush *f, size_t index, int fd)
{
    f->device_synced = true;
    f->device = f->files->entries[index].stamp.device;
    return succeeded(syncfs(fd));
}

static bool needs_no_flush(const flush *f, size_t index)
{
    return file_set_is_in_memory(f->files, index) ||
           (f->device_synced && f->device == f->files->entries[index].stamp.device);
}

static bt_status for_each_file(flush *f, flush_step *step, bt_error *error)
{
    bt_status status = BT_OK;
    for (size_t i = 0; status == BT_OK && i < f->count; i++) {
        size_t index = f->indexes[i];
        if (needs_no_flush(f, index))
            continue;
        if (is_late(f))
            break;
        cached_file *file = NULL;
        status = file_set_borrow(f->files, index, &file, error);
        if (status != BT_OK)
            break;
        if (!step(f, index, cached_file_descriptor(file)))
            status = file_set_write_error(f->files, index, error);
        file_cache_return(f->files->cache, file);
    }
    return status;
}

bt_status flush_files(file_set *files, msec deadline, bool *complete, bt_error *error)
{
    size_t file_count = files->facts->file_count;
    flush f = {files, deadline, .indexes = memory_resize(NULL, file_count, sizeof *f.indexes)};
    for (size_t i = 0; i < file_count; i++) {
        if (atomic_exchange(&files->entries[i].unflushed, false))
            f.indexes[f.count++] = i;
    }

    bt_status status = for_each_file(&f, write_out, error);
    if (status == BT_OK)
        status = for_each_file(&f, f.count > SEPARATE_SYNCS_MAX ? sync_device : sync_file, error);
    for (size_t i = 0; status == BT_OK && !f.late && i < f.count; i++)
        status = file_set_restamp(files, f.indexes[i], error);

    *complete = status == BT_OK && !f.late;
    for (size_t i = 0; !*complete && i < f.count; i++)
        files->entries[f.indexes[i]].unflushed = true;
    free(f.indexes);
    return status;
}

static bool is_worth_a_pass(file_set *files, size_t index)
{
    return files->facts->files[index].length >= AHEAD_FILE_MIN_BYTES &&
           !file_set_is_in_memory(files, index) &&
           atomic_exchange(&files->entries[index].fresh, false);
}

static bt_status go_on_with_pass(file_set *files, flush_cursor *at, int fd, msec deadline,
                                 bt_error *error)
{
    uint64_t length = files->facts->files[at->index].length;
    bool ok = write_in_steps(fd, &at->position, length, deadline);
    /* Emptying the drive's own cache can take as long as filling it. But a sync cannot be stopped,
     * and behind a slow pass any amount may have been written again. */
    if (ok && at->position >= length && clock_now() - at->began_at < QUICK_PASS_MS)
        ok = succeeded(fdatasync(fd));
    return ok ? BT_OK : file_set_write_error(files, at->index, error);
}

bt_status flush_ahead(file_set *files, flush_cursor *at, msec deadline, bt_error *error)
{
    const bt_metainfo_facts *facts = files->facts;
    for (size_t i = 0; i < facts->file_count; i++) {
        cached_file *file = NULL;
        if (!at->is_passing && is_worth_a_pass(files, at->index))
            *at = (flush_cursor){at->index, .is_passing = true, .began_at = clock_now()};
        /* A file that cannot be opened is for the next write or flush to report. */
        if (at->is_passing && file_set_borrow(files, at->index, &file, NULL) == BT_OK) {
            bt_status status =
                go_on_with_pass(files, at, cached_file_descriptor(file), deadline, error);
            file_cache_return(files->cache, file);
            if (status != BT_OK || at->position < facts->files[at->index].length)
                return status;
        }
        *at = (flush_cursor){.index = (at->index + 1) % facts->file_count};
    }
    return BT_OK;
}
