#include "storage/write_lock.h"

#include "base/error.h"
#include "base/memory.h"
#include "hash/sha1.h"
#include "proto/metainfo.h"
#include "storage/disk.h"
#include "storage/state_folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/* A lock file is this mark, whose last byte is its version, and then sorted keys. */
static const uint8_t MARK[] = {'B', 'T', 'L', 'O', 'C', 'K', 0, 1};
static const char SUFFIX[] = ".lock";

enum {
    KEY_BYTES = 8,
    LIST_BYTES_MAX = sizeof MARK + (size_t)KEY_BYTES * METAINFO_FILES_MAX,
    LOCK_ATTEMPTS_MAX = 8,
    TURN_WAIT_MS = 1000,
    TURN_RETRY_MS = 2
};

struct write_lock {
    int fd;
    char *folder;
    char name[BT_HASH_HEX_SIZE + sizeof SUFFIX];
};

/* A search for rivals. */
typedef struct {
    const file_set *files;
    const char *root;     /* the output folder, absolute and without links or a final slash */
    const char *own_name; /* of our lock file, or NULL */
    bt_error *error;
} search;

/* A file's key is the start of the SHA-1 of its path from the lock's output folder. */
static void make_key(const char *path, uint8_t key[KEY_BYTES])
{
    uint8_t digest[SHA1_SIZE];
    sha1_digest(span_of_text(path), digest);
    memcpy(key, digest, KEY_BYTES);
}

static int compare_keys(const void *a, const void *b)
{
    return memcmp(a, b, KEY_BYTES);
}

static bt_status report_rival(const file_set *files, size_t index, bt_error *error)
{
    return error_set(error, BT_CONFLICT,
                     "\"%s\" is being written by another torrent or process; wait for that to "
                     "end, or choose another folder",
                     disk_name_of(files->folder, files->facts->files[index].path).text);
}

/* `list` is that of a writer whose output folder is `base`. */
static bt_status compare_lists(const search *s, const char *base, span list)
{
    if (list.size < sizeof MARK || memcmp(list.data, MARK, sizeof MARK) != 0)
        return BT_OK;
    size_t key_count = (list.size - sizeof MARK) / KEY_BYTES;
    size_t base_length = strlen(base);
    for (size_t i = 0; i < s->files->facts->file_count; i++) {
        if (!s->files->entries[i].writable)
            continue;
        char *path = memory_format("%s/%s", s->root, s->files->facts->files[i].path);
        bool below = strncmp(path, base, base_length) == 0 && path[base_length] == '/';
        uint8_t key[KEY_BYTES];
        if (below)
            make_key(path + base_length + 1, key);
        free(path);
        if (below && bsearch(key, list.data + sizeof MARK, key_count, KEY_BYTES, compare_keys))
            return report_rival(s->files, i, s->error);
    }
    return BT_OK;
}

static bt_status check_lock_file(const search *s, const char *base, int folder_fd, const char *name)
{
    int fd = openat(folder_fd, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    if (fd < 0)
        return errno == EMFILE || errno == ENFILE ? disk_error(s->error, "read", base, NULL)
                                                  : BT_OK;
    struct flock holder = {.l_type = F_RDLCK};
    buffer list = buffer_make(LIST_BYTES_MAX);
    bool live = fcntl(fd, F_OFD_GETLK, &holder) == 0 && holder.l_type != F_UNLCK &&
                disk_read_whole(fd, &list);
    close(fd);
    bt_status status = live ? compare_lists(s, base, buffer_span(&list)) : BT_OK;
    buffer_free(&list);
    return status;
}

static bt_status check_folder(const search *s, const char *base)
{
    int fd = state_folder_open(*base ? base : "/", false);
    DIR *listing = fd >= 0 ? fdopendir(fd) : NULL;
    if (!listing) {
        disk_close(fd);
        return errno == EMFILE || errno == ENFILE ? disk_error(s->error, "read", base, NULL)
                                                  : BT_OK;
    }
    const char *own_name = s->own_name && strcmp(base, s->root) == 0 ? s->own_name : "";
    bt_status status = BT_OK;
    for (const struct dirent *entry; status == BT_OK && (entry = readdir(listing));) {
        const char *suffix = strrchr(entry->d_name, '.');
        if (suffix && strcmp(suffix, SUFFIX) == 0 && strcmp(entry->d_name, own_name) != 0)
            status = check_lock_file(s, base, fd, entry->d_name);
    }
    closedir(listing);
    return status;
}

/* Checks the folders above `path` that are not also above `previous`. */
static bt_status check_folders_above(const search *s, char *path, const char *previous)
{
    size_t shared = 0;
    while (path[shared] && path[shared] == previous[shared])
        shared++;
    bt_status status = BT_OK;
    for (char *slash = path + shared; status == BT_OK && (slash = strchr(slash, '/')); slash++) {
        *slash = '\0';
        status = check_folder(s, path);
        *slash = '/';
    }
    return status;
}

static bt_status find_rivals(const file_set *files, const char *own_name, bt_error *error)
{
    char *root = realpath(files->folder, NULL);
    if (!root)
        return disk_error(error, "read", files->folder, NULL);
    search s = {files, strcmp(root, "/") == 0 ? "" : root, own_name, error};
    char *previous = memory_copy_text("");
    bt_status status = BT_OK;
    for (size_t i = 0; status == BT_OK && i < files->facts->file_count; i++) {
        if (!files->entries[i].writable)
            continue;
        char *path = memory_format("%s/%s", s.root, files->facts->files[i].path);
        status = check_folders_above(&s, path, previous);
        free(previous);
        previous = path;
    }
    free(previous);
    free(root);
    return status;
}

bt_status write_lock_probe(const file_set *files, bt_error *error)
{
    return find_rivals(files, NULL, error);
}

static bool write_list(int fd, const file_set *files)
{
    buffer list = buffer_make(LIST_BYTES_MAX);
    buffer_append(&list, MARK, sizeof MARK);
    for (size_t i = 0; i < files->facts->file_count; i++) {
        if (files->entries[i].writable)
            make_key(files->facts->files[i].path, buffer_extend(&list, KEY_BYTES));
    }
    qsort(list.data + sizeof MARK, (list.size - sizeof MARK) / KEY_BYTES, KEY_BYTES, compare_keys);
    /* Writing over a list that a kill left behind needs no new space. */
    bool written = disk_write_whole(fd, buffer_span(&list)) && ftruncate(fd, (off_t)list.size) == 0;
    buffer_free(&list);
    return written;
}

static bool bears_name(int fd, int folder_fd, const char *name)
{
    struct stat held;
    struct stat named;
    return fstat(fd, &held) == 0 && fstatat(folder_fd, name, &named, AT_SYMLINK_NOFOLLOW) == 0 &&
           held.st_ino == named.st_ino;
}

/* Fails with EAGAIN if the same torrent is being written here already. */
static int open_locked(int folder_fd, const char *name)
{
    for (int attempt = 0; attempt < LOCK_ATTEMPTS_MAX; attempt++) {
        int flags = O_RDWR | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC;
        int fd = openat(folder_fd, name, flags, 0666);
        if (fd < 0)
            return -1;
        /* Any other failure is a file system without locks, which is no reason to refuse it. */
        struct flock whole = {.l_type = F_WRLCK};
        if (fcntl(fd, F_OFD_SETLK, &whole) != 0 && (errno == EAGAIN || errno == EACCES)) {
            close(fd);
            break;
        }
        /* Its last holder may have removed it between our two calls. */
        if (bears_name(fd, folder_fd, name))
            return fd;
        close(fd);
    }
    errno = EAGAIN;
    return -1;
}

/* Writers in one folder take turns to list and look, so that a tie has a winner. Going without a
 * turn is still safe, so a stopped process cannot hold us up for long. */
static void await_turn(int folder_fd)
{
    msec deadline = clock_now() + TURN_WAIT_MS;
    while (flock(folder_fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK &&
           clock_now() < deadline)
        poll(NULL, 0, TURN_RETRY_MS);
}

static size_t first_writable(const file_set *files)
{
    size_t index = 0;
    while (index + 1 < files->facts->file_count && !files->entries[index].writable)
        index++;
    return index;
}

static bt_status list_and_look(write_lock *lock, int folder_fd, const file_set *files,
                               bt_error *error)
{
    lock->fd = open_locked(folder_fd, lock->name);
    if (lock->fd < 0 && errno == EAGAIN)
        return report_rival(files, first_writable(files), error);
    if (lock->fd < 0 || !write_list(lock->fd, files))
        return disk_error(error, "write", files->folder, METAINFO_RESERVED_NAME);
    return find_rivals(files, lock->name, error);
}

bt_status write_lock_take(const file_set *files, write_lock **out, bt_error *error)
{
    int folder_fd = state_folder_open(files->folder, true);
    if (folder_fd < 0 && (errno == ENOTDIR || errno == ELOOP))
        return error_set(error, BT_CONFLICT,
                         "\"%s\" is needed for resume state but is not a folder; move it away",
                         disk_name_of(files->folder, METAINFO_RESERVED_NAME).text);
    if (folder_fd < 0)
        return file_set_write_error(files, first_writable(files), error);

    write_lock *lock = memory_new(1, sizeof *lock);
    lock->folder = memory_copy_text(files->folder);
    snprintf(lock->name, sizeof lock->name, "%s%s", files->facts->info_hash_hex, SUFFIX);
    await_turn(folder_fd);
    bt_status status = list_and_look(lock, folder_fd, files, error);
    if (status == BT_OK)
        *out = lock;
    else
        write_lock_release(lock);
    flock(folder_fd, LOCK_UN);
    close(folder_fd);
    return status;
}

/* The name may be another's by now, if someone removed the folder meanwhile. */
static void remove_lock_file(const write_lock *lock)
{
    int folder_fd = state_folder_open(lock->folder, false);
    if (folder_fd >= 0 && bears_name(lock->fd, folder_fd, lock->name))
        unlinkat(folder_fd, lock->name, 0);
    disk_close(folder_fd);
}

void write_lock_release(write_lock *lock)
{
    if (!lock)
        return;
    if (lock->fd >= 0)
        remove_lock_file(lock);
    disk_close(lock->fd);
    free(lock->folder);
    free(lock);
}
