/* Writes a loaded torrent back to a file. */
#include "base/error.h"
#include "base/memory.h"
#include "base/random.h"
#include "proto/metainfo.h"
#include "storage/disk.h"

#include <bittorrent/files.h>

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>

static bool publish(const char *path, span bytes, bool overwrite)
{
    char *copy = memory_copy_text(path);
    int folder = disk_open(dirname(copy), ".", O_PATH);
    uint64_t unique;
    random_secret(&unique, sizeof unique);
    char *temporary_name = memory_format(".torrent-%016" PRIx64, unique);
    disk_destination to = {disk_leaf(path), temporary_name, overwrite, .flush = true};
    bool published = folder >= 0 && disk_publish(folder, &to, bytes);
    disk_close(folder);
    free(temporary_name);
    free(copy);
    return published;
}

bt_status bt_metainfo_save(const bt_metainfo *metainfo, const char *path, bool overwrite,
                           bt_error *error)
{
    file_stamp there;
    if (!disk_stamp_at(AT_FDCWD, path, AT_SYMLINK_NOFOLLOW, &there))
        return disk_error(error, "write", path, NULL);
    if (!*disk_leaf(path) || (there.kind != FILE_ABSENT && there.kind != FILE_REGULAR))
        return error_set(error, BT_CONFLICT, "\"%s\" is not a plain file; choose another name",
                         path);
    if (publish(path, metainfo_bytes(metainfo), overwrite))
        return BT_OK;
    if (errno != EEXIST)
        return disk_error(error, "write", path, NULL);
    return error_set(
        error, BT_CONFLICT,
        "\"%s\" already exists; choose another name, or pass --overwrite to replace it", path);
}
