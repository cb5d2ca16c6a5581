#include "collection/lookout.h"

#include "base/memory.h"
#include "storage/disk.h"

#include <errno.h>
#include <sys/statvfs.h>

#define ROOM_WORTH_A_TRY_BYTES ((uint64_t)MIB)

/* A refusal is for the session to explain. */
static bool is_there(const char *folder, const char *path)
{
    file_stamp stamp;
    return disk_stamp(folder, path, &stamp) ? stamp.kind != FILE_ABSENT : errno == EACCES;
}

static bool has_room(const char *folder, uint64_t needed)
{
    struct statvfs space;
    return statvfs(folder, &space) != 0 || space.f_blocks == 0 ||
           (uint64_t)space.f_bavail * space.f_frsize >= MIN(needed, ROOM_WORTH_A_TRY_BYTES);
}

static bool holds_data(const bt_file *file)
{
    return !file->pad && !file->symlink && file->length > 0;
}

lookout_report lookout_inspect(bt_session *session, bt_torrent_id torrent, const char *folder)
{
    lookout_report report = {.has_room = true};
    bt_metainfo *metainfo = bt_torrent_metainfo(session, torrent);
    if (!metainfo)
        return report;
    const bt_metainfo_facts *facts = bt_metainfo_describe(metainfo);
    size_t count;
    bt_file_stats *files = bt_torrent_files(session, torrent, &count);
    uint64_t needed = 0;
    for (size_t i = 0; i < count; i++) {
        if (!holds_data(&facts->files[i]))
            continue;
        report.has_progress |= files[i].done_size > 0;
        if (files[i].priority != BT_PRIORITY_SKIP)
            needed += facts->files[i].length - files[i].done_size;
    }
    bool has_top = is_there(folder, facts->name);
    for (size_t i = 0; has_top && !report.has_files && i < count; i++) {
        if (holds_data(&facts->files[i]) && (files[i].done_size > 0 || !report.has_progress))
            report.has_files = is_there(folder, facts->files[i].path);
    }
    report.has_room = has_room(folder, needed);
    free(files);
    bt_metainfo_release(metainfo);
    return report;
}
