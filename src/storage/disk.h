/* System calls on a `path` of any length within a `folder`, and the words for their failures.
 * A function that returns false or -1 leaves the reason in errno. */
#pragma once

#include "base/buffer.h"
#include "storage/file_stamp.h"

#include <bittorrent/error.h>

/* "folder/path" for a message, shortened in the middle to leave room for the advice. */
typedef struct {
    char text[512];
} disk_name;

disk_name disk_name_of(const char *folder, const char *path);

/* Describes errno as "cannot VERB NAME: cause; what to do". `path` may be NULL. */
bt_status disk_error(bt_error *error, const char *verb, const char *folder, const char *path);

/* BT_DISK_FULL, with how much is lacking. */
bt_status disk_full_error(bt_error *error, const char *folder, const char *path, uint64_t lacking);

/* Opens what exists, following links. Never waits for a FIFO or device. */
int disk_open(const char *folder, const char *path, int flags);

/* Follows links. A path that leads nowhere is FILE_ABSENT, and no failure. */
bool disk_stamp(const char *folder, const char *path, file_stamp *stamp);

/* The same within an open folder, with the flags of statx(). An empty `name` stamps `fd` itself. */
bool disk_stamp_at(int fd, const char *name, int flags, file_stamp *stamp);

/* Creates the folder and those above it, as needed. */
bool disk_make_folder(const char *folder);

/* Opens the folder that holds `path` as O_PATH, following no link below `folder`. On failure
 * `*reached` is the length of the part of `path` at fault; ENOTDIR means that it is no folder. */
int disk_open_parent(const char *folder, const char *path, bool create, size_t *reached);

/* Removes a name, with the flags of unlinkat(), following no link below `folder`. Succeeds if
 * there is no such name. */
bool disk_remove(const char *folder, const char *path, int flags);

/* What follows the last slash. */
const char *disk_leaf(const char *path);

bool disk_have_same_parent(const char *path, const char *other);

/* Reads all of a regular file, or fails with EFBIG if it would not fit in `out`. */
bool disk_read_whole(int fd, buffer *out);
bool disk_write_whole(int fd, span bytes);

typedef struct {
    const char *name;
    const char *temporary_name;
    bool replace; /* else an existing file is EEXIST */
    bool flush;
} disk_destination;

/* Makes a file appear within the open folder, whole or not at all. */
bool disk_publish(int folder_fd, const disk_destination *to, span bytes);

/* close() that accepts -1 and leaves errno alone. */
void disk_close(int fd);
