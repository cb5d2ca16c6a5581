#include "storage/disk.h"

#include "base/error.h"
#include "base/memory.h"

#include <bittorrent/text.h>

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

enum {
    FOLDER_FLAGS = O_PATH | O_DIRECTORY | O_CLOEXEC,
    STAT_BLOCK_BYTES = 512
};

static const char FREE_SPACE[] = "free some and run again to resume";

static const struct {
    int number;
    bt_status status;
    const char *advice;
} FAULTS[] = {
    {ENOSPC, BT_DISK_FULL, FREE_SPACE},
    {EDQUOT, BT_DISK_FULL, FREE_SPACE},
    {EFBIG, BT_DISK_FULL, "raise the file size limit, or use a file system for larger files"},
    {EROFS, BT_DISK, "make it writable, or choose another folder"},
    {EACCES, BT_DISK, "check its permissions and those of the folders above it"},
    {EPERM, BT_DISK, "check its permissions and those of the folders above it"},
    {ENOENT, BT_DISK, "check the path"},
    {ENOTDIR, BT_DISK, "check the path"},
    {ELOOP, BT_DISK, "check the symbolic links on the path"},
    {EMFILE, BT_SYSTEM, "raise the limit on open files (ulimit -n)"},
    {ENFILE, BT_SYSTEM, "close some programs and run again"},
    {0, BT_DISK, "check the disk and run again"},
};

disk_name disk_name_of(const char *folder, const char *path)
{
    disk_name name;
    size_t length = strlen(folder);
    bool parted = !path || (length > 0 && folder[length - 1] == '/');
    char *whole = memory_format("%s%s%s", folder, parted ? "" : "/", path ? path : "");
    size_t kept = sizeof name.text / 2 - 2;
    length = strlen(whole);
    if (length < sizeof name.text)
        memcpy(name.text, whole, length + 1);
    else
        snprintf(name.text, sizeof name.text, "%.*s...%s", (int)kept, whole, whole + length - kept);
    free(whole);
    return name;
}

bt_status disk_error(bt_error *error, const char *verb, const char *folder, const char *path)
{
    int number = errno;
    size_t row = 0;
    while (FAULTS[row].number != 0 && FAULTS[row].number != number)
        row++;
    disk_name name = disk_name_of(folder, path);
    errno = number;
    return error_set(error, FAULTS[row].status, "cannot %s \"%s\": %m; %s", verb, name.text,
                     FAULTS[row].advice);
}

bt_status disk_full_error(bt_error *error, const char *folder, const char *path, uint64_t lacking)
{
    char figure[BT_FIGURE_SIZE];
    return error_set(error, BT_DISK_FULL,
                     "cannot write \"%s\": no space left on device (%s more needed); %s",
                     disk_name_of(folder, path).text, bt_text_size(figure, lacking), FREE_SPACE);
}

void disk_close(int fd)
{
    int number = errno;
    if (fd >= 0)
        close(fd);
    errno = number;
}

const char *disk_leaf(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

bool disk_have_same_parent(const char *path, const char *other)
{
    ptrdiff_t length = disk_leaf(path) - path;
    return length == disk_leaf(other) - other && memcmp(path, other, (size_t)length) == 0;
}

static int open_child_folder(int parent, span part, int flags, bool create)
{
    char name[PATH_MAX];
    snprintf(name, sizeof name, "%.*s", (int)part.size, (const char *)part.data);
    int child = openat(parent, name, flags);
    if (child < 0 && errno == ENOENT && create &&
        (mkdirat(parent, name, 0777) == 0 || errno == EEXIST))
        child = openat(parent, name, flags);
    return child;
}

static int walk_to_parent(const char *folder, const char *path, int flags, bool create,
                          size_t *reached)
{
    int fd = open(folder, FOLDER_FLAGS);
    *reached = 0;
    const char *part = path;
    for (const char *slash; fd >= 0 && (slash = strchr(part, '/')); part = slash + 1) {
        span name = {(const uint8_t *)part, (size_t)(slash - part)};
        int child = open_child_folder(fd, name, flags, create);
        disk_close(fd);
        fd = child;
        *reached = (size_t)(slash - path);
    }
    return fd;
}

int disk_open_parent(const char *folder, const char *path, bool create, size_t *reached)
{
    return walk_to_parent(folder, path, FOLDER_FLAGS | O_NOFOLLOW, create, reached);
}

bool disk_remove(const char *folder, const char *path, int flags)
{
    size_t reached;
    int parent = disk_open_parent(folder, path, false, &reached);
    bool gone = (parent >= 0 && unlinkat(parent, disk_leaf(path), flags) == 0) || errno == ENOENT;
    disk_close(parent);
    return gone;
}

/* Gives a folder and a name for an *at() call. Only a path too long for the kernel is walked. */
static int locate(const char *folder, const char *path, char name[PATH_MAX])
{
    if (snprintf(name, PATH_MAX, "%s/%s", folder, path) < PATH_MAX)
        return AT_FDCWD;
    size_t reached;
    snprintf(name, PATH_MAX, "%s", disk_leaf(path));
    return walk_to_parent(folder, path, FOLDER_FLAGS, false, &reached);
}

int disk_open(const char *folder, const char *path, int flags)
{
    char name[PATH_MAX];
    int parent = locate(folder, path, name);
    if (parent == -1)
        return -1;
    int fd = openat(parent, name, flags | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    disk_close(parent);
    return fd;
}

static bool leads_nowhere(void)
{
    return errno == ENOENT || errno == ENOTDIR || errno == ELOOP;
}

static uint64_t nanoseconds(struct statx_timestamp time)
{
    return (uint64_t)time.tv_sec * 1000000000 + time.tv_nsec;
}

static file_kind kind_of(mode_t mode)
{
    switch (mode & S_IFMT) {
    case S_IFREG:
        return FILE_REGULAR;
    case S_IFDIR:
        return FILE_FOLDER;
    case S_IFLNK:
        return FILE_LINK;
    default:
        return FILE_SPECIAL;
    }
}

bool disk_stamp_at(int fd, const char *name, int flags, file_stamp *stamp)
{
    struct statx info;
    *stamp = (file_stamp){.kind = FILE_ABSENT};
    if (statx(fd, name, flags | AT_EMPTY_PATH, STATX_BASIC_STATS | STATX_BTIME, &info) != 0)
        return leads_nowhere();
    *stamp = (file_stamp){
        .kind = kind_of(info.stx_mode),
        .size = info.stx_size,
        .modified_ns = nanoseconds(info.stx_mtime),
        .inode = info.stx_ino,
        .born_ns = info.stx_mask & STATX_BTIME ? nanoseconds(info.stx_btime) : 0,
        .device = makedev(info.stx_dev_major, info.stx_dev_minor),
        .allocated_bytes = info.stx_blocks * STAT_BLOCK_BYTES,
    };
    return true;
}

bool disk_stamp(const char *folder, const char *path, file_stamp *stamp)
{
    char name[PATH_MAX];
    *stamp = (file_stamp){.kind = FILE_ABSENT};
    int parent = locate(folder, path, name);
    if (parent == -1)
        return leads_nowhere();
    bool stamped = disk_stamp_at(parent, name, 0, stamp);
    disk_close(parent);
    return stamped;
}

bool disk_make_folder(const char *folder)
{
    char *path = memory_format("%s/", folder);
    bool made = true;
    for (char *slash = path; made && (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        made = access(path, F_OK) == 0 || mkdir(path, 0777) == 0 || errno == EEXIST;
        *slash = '/';
    }
    free(path);
    return made;
}

bool disk_read_whole(int fd, buffer *out)
{
    file_stamp stamp;
    if (!disk_stamp_at(fd, "", 0, &stamp))
        return false;
    if (stamp.kind != FILE_REGULAR || stamp.size > out->maximum - out->size) {
        errno = stamp.kind == FILE_REGULAR ? EFBIG : EINVAL;
        return false;
    }
    size_t left = (size_t)stamp.size;
    for (uint8_t *at = left ? buffer_extend(out, left) : NULL; left > 0;) {
        ssize_t got = read(fd, at, left);
        if (got <= 0) {
            out->size -= left;
            return got == 0;
        }
        at += got;
        left -= (size_t)got;
    }
    return true;
}

bool disk_write_whole(int fd, span bytes)
{
    for (size_t done = 0; done < bytes.size;) {
        ssize_t put = write(fd, bytes.data + done, bytes.size - done);
        if (put < 0 && errno != EINTR)
            return false;
        done += (size_t)MAX(put, 0);
    }
    return true;
}

static bool move_into_place(int folder_fd, const disk_destination *to)
{
    if (!to->replace) {
        if (renameat2(folder_fd, to->temporary_name, folder_fd, to->name, RENAME_NOREPLACE) == 0)
            return true;
        /* Not every file system has that flag. */
        if (errno != EINVAL && errno != ENOSYS)
            return false;
        if (faccessat(folder_fd, to->name, F_OK, 0) == 0) {
            errno = EEXIST;
            return false;
        }
    }
    return renameat(folder_fd, to->temporary_name, folder_fd, to->name) == 0;
}

bool disk_publish(int folder_fd, const disk_destination *to, span bytes)
{
    int fd = openat(folder_fd, to->temporary_name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (fd < 0)
        return false;
    bool done = disk_write_whole(fd, bytes) && (!to->flush || fdatasync(fd) == 0) &&
                move_into_place(folder_fd, to);
    int number = errno;
    close(fd);
    if (!done)
        unlinkat(folder_fd, to->temporary_name, 0);
    errno = number;
    return done;
}
