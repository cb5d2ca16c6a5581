#include "storage/removal.h"

#include "base/memory.h"
#include "proto/metainfo.h"
#include "storage/disk.h"
#include "storage/state_folder.h"
#include "storage/survey.h"
#include "storage/write_lock.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

/* The survey looks through links, so the name must lead to the same file without one. */
static bt_status remove_file(const file_set *files, size_t index, bt_error *error)
{
    const char *path = files->facts->files[index].path;
    size_t reached;
    file_stamp now;
    int parent = disk_open_parent(files->folder, path, false, &reached);
    bool done = parent < 0 && (errno == ENOENT || errno == ENOTDIR);
    if (parent >= 0 && disk_stamp_at(parent, disk_leaf(path), AT_SYMLINK_NOFOLLOW, &now))
        done = !file_set_is_same_file(files, &files->entries[index].stamp, &now) ||
               unlinkat(parent, disk_leaf(path), 0) == 0;
    disk_close(parent);
    return done ? BT_OK : disk_error(error, "delete", files->folder, path);
}

static void remove_empty_folders(const file_set *files)
{
    const char *previous = "";
    for (size_t i = 0; i < files->facts->file_count; i++) {
        const bt_file *file = &files->facts->files[i];
        if (!file_is_stored(file) || disk_have_same_parent(previous, file->path))
            continue;
        previous = file->path;
        char *path = memory_copy_text(file->path);
        for (char *slash; (slash = strrchr(path, '/'));) {
            *slash = '\0';
            if (!disk_remove(files->folder, path, AT_REMOVEDIR))
                break;
        }
        free(path);
    }
}

/* The state goes last: after a failure it still tells whose the other files are. */
static bt_status remove_all(const file_set *files, bt_error *error)
{
    for (size_t i = 0; i < files->facts->file_count; i++) {
        bt_status status = files->entries[i].writable ? remove_file(files, i, error) : BT_OK;
        if (status != BT_OK)
            return status;
    }
    if (!part_file_remove(files->parts) || !state_folder_remove(files))
        return disk_error(error, "delete resume state in", files->folder, METAINFO_RESERVED_NAME);
    remove_empty_folders(files);
    return BT_OK;
}

/* Makes the torrent's own files the writable ones, which are what a lock covers. */
static bt_status mark_own_files(const bt_metainfo *metainfo, file_set *files, const log_source *log,
                                bool *any, bt_error *error)
{
    survey found;
    bt_status status =
        survey_take(&found, metainfo, files, (survey_manner){.needs_proof = true}, log, error);
    file_set_close(files);
    for (size_t i = 0; status == BT_OK && i < files->facts->file_count; i++) {
        files->entries[i].writable = found.contents[i] == CONTENT_OURS;
        *any |= files->entries[i].writable;
    }
    survey_free(&found);
    return status;
}

bt_status removal_run(const bt_metainfo *metainfo, file_set *files, const log_source *log,
                      bt_error *error)
{
    int state_folder = state_folder_open(files->folder, false);
    bool any = state_folder >= 0;
    disk_close(state_folder);
    bt_status status = mark_own_files(metainfo, files, log, &any, error);
    if (status != BT_OK || !any)
        return status;

    write_lock *lock = NULL;
    status = write_lock_take(files, &lock, error);
    /* A full disk is a common reason to delete, and has no room for a lock file. */
    if (status == BT_DISK_FULL)
        status = write_lock_probe(files, error);
    if (status == BT_OK)
        status = remove_all(files, error);
    write_lock_release(lock);
    return status;
}
