#include "storage/layout.h"

#include "base/error.h"
#include "base/memory.h"
#include "storage/disk.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

/* Some file systems take their time, and a stop must not wait for a whole file. */
#define RESERVE_STEP_BYTES ((uint64_t)1024 * MIB)

static const char *const KIND_NAMES[] = {
    [FILE_ABSENT] = "something",
    [FILE_REGULAR] = "a file",
    [FILE_FOLDER] = "a folder",
    [FILE_LINK] = "a symbolic link, which is never written through,",
    [FILE_SPECIAL] = "a pipe, socket or device",
};

/* The folder of the file at hand, kept open because the next file is mostly in it too. */
typedef struct {
    const char *path; /* of a file in it, or NULL */
    int fd;           /* -1 if it does not exist */
} parent_folder;

static bt_status report_obstacle(const file_set *files, const char *path, file_kind kind,
                                 bt_error *error)
{
    return error_set(error, BT_CONFLICT,
                     "cannot create \"%s\": %s is in the way; move it, or choose another folder",
                     disk_name_of(files->folder, path).text, KIND_NAMES[kind]);
}

static bt_status report_blocked_folder(const file_set *files, const char *path, size_t length,
                                       bt_error *error)
{
    char *blocked = memory_copy(path, length);
    file_stamp stamp = {.kind = FILE_ABSENT};
    int fd = disk_open(files->folder, blocked, O_PATH | O_NOFOLLOW);
    if (fd >= 0)
        disk_stamp_at(fd, "", 0, &stamp);
    disk_close(fd);
    bt_status status = report_obstacle(files, blocked, stamp.kind, error);
    free(blocked);
    return status;
}

static bt_status enter_parent(const file_set *files, parent_folder *parent, const char *path,
                              bool create, bt_error *error)
{
    if (parent->path && disk_have_same_parent(parent->path, path))
        return BT_OK;
    disk_close(parent->fd);
    size_t reached;
    *parent = (parent_folder){path, disk_open_parent(files->folder, path, create, &reached)};
    if (parent->fd >= 0 || (errno == ENOENT && !create))
        return BT_OK;
    if (errno == ENOTDIR && reached > 0)
        return report_blocked_folder(files, path, reached, error);
    return disk_error(error, "create", files->folder, path);
}

static bt_status check_path(const file_set *files, parent_folder *parent, const char *path,
                            bt_error *error)
{
    bt_status status = enter_parent(files, parent, path, false, error);
    if (status != BT_OK || parent->fd < 0)
        return status;
    file_stamp stamp;
    if (!disk_stamp_at(parent->fd, disk_leaf(path), AT_SYMLINK_NOFOLLOW, &stamp))
        return disk_error(error, "create", files->folder, path);
    bool clear = stamp.kind == FILE_ABSENT || stamp.kind == FILE_REGULAR;
    return clear ? BT_OK : report_obstacle(files, path, stamp.kind, error);
}

bt_status layout_check_paths(const file_set *files, bt_error *error)
{
    parent_folder parent = {NULL, -1};
    bt_status status = BT_OK;
    for (size_t i = 0; status == BT_OK && i < files->facts->file_count; i++) {
        if (files->entries[i].writable)
            status = check_path(files, &parent, files->facts->files[i].path, error);
    }
    disk_close(parent.fd);
    return status;
}

bt_status layout_check_space(const file_set *files, bt_error *error)
{
    uint64_t lacking = file_set_lacking_bytes(files);
    return lacking > 0 ? disk_full_error(error, files->folder, files->facts->name, lacking) : BT_OK;
}

typedef struct {
    file_set *files;
    const survey *found;
    bool reserve;
    const atomic_bool *cancelled;
    parent_folder parent;
} builder;

/* A file with nothing to keep is made anew: its hard links stay as they are, and the resume state
 * of a torrent that used it before no longer owns it. */
static int open_or_create(const builder *b, size_t index)
{
    const bt_file *file = &b->files->facts->files[index];
    const char *name = disk_leaf(file->path);
    file_content content = b->found->contents[index];
    bool has_pieces = piece_range_count(file_set_pieces(b->files, index), &b->found->have) > 0;
    int flags = O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC;
    if (content == CONTENT_OURS || (content == CONTENT_FOREIGN && has_pieces))
        return openat(b->parent.fd, name, flags);
    if (content != CONTENT_NONE && unlinkat(b->parent.fd, name, 0) != 0)
        return -1;
    return openat(b->parent.fd, name, flags | O_CREAT | O_EXCL, file->executable ? 0777 : 0666);
}

static bool reserve_space(const builder *b, int fd, uint64_t length)
{
    for (uint64_t done = 0; done < length && !*b->cancelled;) {
        uint64_t step = MIN(length - done, RESERVE_STEP_BYTES);
        if (fallocate(fd, 0, (off_t)done, (off_t)step) == 0)
            done += step;
        else if (errno != EINTR)
            return errno == EOPNOTSUPP || errno == ENOSYS || errno == EINVAL;
    }
    return true;
}

static bool shape_file(const builder *b, size_t index, int fd)
{
    const bt_file *file = &b->files->facts->files[index];
    file_stamp *stamp = &b->files->entries[index].stamp;
    struct stat info;
    if (fstat(fd, &info) != 0)
        return false;
    *stamp = (file_stamp){.kind = FILE_REGULAR, .device = info.st_dev};
    /* Whoever may read it may run it. A file system without modes refuses, and that is fine. */
    if (file->executable && !(info.st_mode & S_IXUSR))
        fchmod(fd, (info.st_mode & 0777) | (info.st_mode & 0444) >> 2);
    if ((uint64_t)info.st_size != file->length && ftruncate(fd, (off_t)file->length) != 0)
        return false;
    /* In memory, reserving would touch every page and double the cost of the download. */
    if (b->reserve && !file_set_is_in_memory(b->files, index) &&
        !reserve_space(b, fd, file->length))
        return false;
    return disk_stamp_at(fd, "", 0, stamp);
}

static bt_status build_file(builder *b, size_t index, bt_error *error)
{
    if (*b->cancelled)
        return error_set(error, BT_CANCELLED, "creating the files was stopped");
    const char *path = b->files->facts->files[index].path;
    bt_status status = enter_parent(b->files, &b->parent, path, true, error);
    if (status != BT_OK)
        return status;
    int fd = open_or_create(b, index);
    if (fd < 0 && errno == EEXIST)
        return report_obstacle(b->files, path, FILE_REGULAR, error);
    if (fd < 0 || !shape_file(b, index, fd))
        status = file_set_write_error(b->files, index, error);
    disk_close(fd);
    return status;
}

bt_status layout_build(file_set *files, const survey *found, bool reserve,
                       const atomic_bool *cancelled, bt_error *error)
{
    builder b = {files, found, reserve, cancelled, {NULL, -1}};
    bt_status status = BT_OK;
    for (size_t i = 0; status == BT_OK && i < files->facts->file_count; i++) {
        if (files->entries[i].writable)
            status = build_file(&b, i, error);
    }
    disk_close(b.parent.fd);
    return status;
}
