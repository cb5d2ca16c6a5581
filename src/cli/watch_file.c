#include "cli/watch_file.h"

#include "base/error.h"
#include "base/memory.h"
#include "options/text_file.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum {
    RETIRED_NAMES_MAX = 1000
};

watch_file_kind watch_file_kind_of(const char *name)
{
    const char *ending = strrchr(name, '.');
    if (!ending || *name == '.')
        return WATCH_FILE_OTHER;
    if (strcasecmp(ending, ".torrent") == 0)
        return WATCH_FILE_TORRENT;
    return strcasecmp(ending, ".magnet") == 0 ? WATCH_FILE_MAGNET : WATCH_FILE_OTHER;
}

/* The kernel refuses a read lease while there is a writer. One that comes in the moment before
 * the close raises a signal, so that is made a harmless one. */
bool watch_file_is_being_written(const char *path)
{
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return false;
    bool has_writer =
        fcntl(fd, F_SETSIG, SIGURG) == 0 && fcntl(fd, F_SETLEASE, F_RDLCK) != 0 && errno == EAGAIN;
    close(fd);
    return has_writer;
}

static bt_status read_link(void *context, char *line, bt_error *error)
{
    bt_source *source = context;
    if (source->magnet)
        return error_set(error, BT_BAD_TORRENT, "expected one magnet link in a file");
    return bt_magnet_parse(line, &source->magnet, error);
}

bt_status watch_file_load(const char *path, watch_file_kind kind, bt_source *out, bt_error *error)
{
    *out = (bt_source){0};
    if (kind == WATCH_FILE_TORRENT)
        return bt_metainfo_load(path, &out->metainfo, error);
    bt_status status = text_file_read(path, read_link, out, error);
    if (status == BT_OK && !out->magnet)
        return error_set(error, BT_BAD_TORRENT, "\"%s\" holds no magnet link", path);
    if (status != BT_OK)
        bt_magnet_free(out->magnet);
    return status;
}

/* Some network file systems cannot be asked not to replace. */
static bool rename_to_free_name(const char *from, const char *to)
{
    if (renameat2(AT_FDCWD, from, AT_FDCWD, to, RENAME_NOREPLACE) == 0)
        return true;
    if (errno != EINVAL)
        return false;
    if (access(to, F_OK) != 0)
        return rename(from, to) == 0;
    errno = EEXIST;
    return false;
}

bool watch_file_retire(const char *path)
{
    int cause = EEXIST;
    for (int number = 1; cause == EEXIST && number <= RETIRED_NAMES_MAX; number++) {
        char *name = number == 1 ? memory_format("%s.added", path)
                                 : memory_format("%s.%d.added", path, number);
        cause = rename_to_free_name(path, name) ? 0 : errno;
        free(name);
    }
    errno = cause;
    return cause == 0;
}
