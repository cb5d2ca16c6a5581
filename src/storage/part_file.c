#include "storage/part_file.h"

#include "base/error.h"
#include "base/memory.h"
#include "proto/metainfo.h"
#include "storage/disk.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <unistd.h>

/* The last byte is the version. */
static const uint8_t MARK[] = {'B', 'T', 'P', 'A', 'R', 'T', 0, 1};

enum {
    HEADER_BYTES = sizeof MARK + BT_HASH_SIZE,
    TAG_BYTES = 4, /* a piece's index plus one, so that a hole names none */
    OPEN_FLAGS = O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC
};

struct part_file {
    const bt_metainfo_facts *facts;
    const char *folder;
    char *path;
    int fd;
    uint32_t *places; /* for each piece, its record's number plus one, or 0 */
    uint32_t record_count;
    atomic_bool unflushed;
};

part_file *part_file_new(const bt_metainfo_facts *facts, const char *folder)
{
    part_file *p = memory_new(1, sizeof *p);
    p->facts = facts;
    p->folder = folder;
    p->path = memory_format(METAINFO_RESERVED_NAME "/%s.parts", facts->info_hash_hex);
    p->fd = -1;
    return p;
}

void part_file_close(part_file *p)
{
    disk_close(p->fd);
    free(p->places);
    p->fd = -1;
    p->places = NULL;
    p->record_count = 0;
    p->unflushed = false;
}

void part_file_free(part_file *p)
{
    part_file_close(p);
    free(p->path);
    free(p);
}

static off_t record_offset(const part_file *p, uint32_t record)
{
    return HEADER_BYTES + (off_t)record * ((off_t)p->facts->piece_length + TAG_BYTES);
}

static void make_header(const part_file *p, uint8_t header[HEADER_BYTES])
{
    memcpy(header, MARK, sizeof MARK);
    memcpy(header + sizeof MARK, p->facts->info_hash, BT_HASH_SIZE);
}

/* Follows no link. */
static int open_path(const part_file *p, int flags)
{
    size_t reached;
    int parent = disk_open_parent(p->folder, p->path, false, &reached);
    int fd = parent < 0 ? -1 : openat(parent, disk_leaf(p->path), flags | OPEN_FLAGS, 0666);
    disk_close(parent);
    return fd;
}

bool part_file_remove(const part_file *p)
{
    return disk_remove(p->folder, p->path, 0);
}

/* Takes over `fd`, unless it is no part file of this torrent. The records end before the first
 * that is cut short, or names no new piece. */
static bool adopt(part_file *p, int fd)
{
    uint8_t expected[HEADER_BYTES];
    uint8_t found[HEADER_BYTES];
    file_stamp stamp;
    make_header(p, expected);
    if (!disk_stamp_at(fd, "", 0, &stamp) || stamp.kind != FILE_REGULAR ||
        pread(fd, found, sizeof found, 0) != sizeof found ||
        memcmp(found, expected, sizeof found) != 0) {
        disk_close(fd);
        return false;
    }
    part_file_close(p);
    p->fd = fd;
    p->places = memory_new(p->facts->piece_count, sizeof *p->places);
    uint8_t tag[TAG_BYTES];
    while ((uint64_t)record_offset(p, p->record_count + 1) <= stamp.size &&
           pread(fd, tag, sizeof tag, record_offset(p, p->record_count)) == sizeof tag) {
        uint32_t piece = load_u32(tag) - 1;
        if (piece >= p->facts->piece_count || p->places[piece])
            break;
        p->places[piece] = ++p->record_count;
    }
    return true;
}

void part_file_load(part_file *p, bitfield *held, const log_source *log)
{
    part_file_close(p);
    int fd = open_path(p, O_RDONLY);
    if (fd >= 0 && !adopt(p, fd))
        log_write(log, BT_LOG_WARNING, "ignoring \"%s\": it is damaged or of an unknown version",
                  disk_name_of(p->folder, p->path).text);
    for (uint32_t piece = 0; p->places && piece < held->size; piece++)
        bitfield_put(held, piece, p->places[piece] != 0);
}

static bool create(part_file *p)
{
    uint8_t header[HEADER_BYTES];
    make_header(p, header);
    int fd = part_file_remove(p) ? open_path(p, O_RDWR | O_CREAT | O_EXCL) : -1;
    if (fd >= 0 && disk_write_whole(fd, (span){header, sizeof header}))
        return adopt(p, fd);
    disk_close(fd);
    return false;
}

static bool is_same_file(int fd, int other)
{
    file_stamp a;
    file_stamp b;
    return disk_stamp_at(fd, "", 0, &a) && disk_stamp_at(other, "", 0, &b) && a.inode == b.inode;
}

static bt_status open_for_writing(part_file *p, bt_error *error)
{
    int fd = open_path(p, O_RDWR);
    if (fd < 0 && errno != ENOENT && errno != ELOOP)
        return disk_error(error, "write", p->folder, p->path);
    /* Pieces that were found in it would be gone. */
    if (p->fd >= 0 && (fd < 0 || !is_same_file(fd, p->fd))) {
        disk_close(fd);
        return error_set(error, BT_CONFLICT, "\"%s\" was replaced while in use; run again",
                         disk_name_of(p->folder, p->path).text);
    }
    if ((fd >= 0 && adopt(p, fd)) || create(p))
        return BT_OK;
    return disk_error(error, "write", p->folder, p->path);
}

static bool move_whole(int fd, bool writing, uint8_t *bytes, size_t size, off_t at)
{
    while (size > 0) {
        ssize_t moved = writing ? pwrite(fd, bytes, size, at) : pread(fd, bytes, size, at);
        if (moved < 0 && errno == EINTR)
            continue;
        if (moved == 0)
            errno = ENODATA;
        if (moved <= 0)
            return false;
        bytes += moved;
        size -= (size_t)moved;
        at += moved;
    }
    return true;
}

static bool add_record(part_file *p, uint32_t piece, bool reserve)
{
    uint8_t tag[TAG_BYTES];
    store_u32(tag, piece + 1);
    off_t start = record_offset(p, p->record_count);
    off_t end = record_offset(p, p->record_count + 1);
    if (!move_whole(p->fd, true, tag, sizeof tag, start) || ftruncate(p->fd, end) != 0)
        return false;
    p->places[piece] = ++p->record_count;
    return !reserve || fallocate(p->fd, 0, start, end - start) == 0 ||
           (errno != ENOSPC && errno != EDQUOT);
}

bt_status part_file_make_room(part_file *p, const bitfield *pieces, bool reserve, bt_error *error)
{
    bt_status status = open_for_writing(p, error);
    for (uint32_t piece = 0; status == BT_OK && piece < pieces->size; piece++) {
        if (bitfield_get(pieces, piece) && !p->places[piece] && !add_record(p, piece, reserve))
            status = disk_error(error, "write", p->folder, p->path);
    }
    return status;
}

bt_status part_file_transfer(part_file *p, bool writing, uint64_t offset, void *bytes, size_t size,
                             bt_error *error)
{
    uint32_t length = p->facts->piece_length;
    off_t at =
        record_offset(p, p->places[offset / length] - 1) + TAG_BYTES + (off_t)(offset % length);
    if (!move_whole(p->fd, writing, bytes, size, at))
        return disk_error(error, writing ? "write" : "read", p->folder, p->path);
    if (writing)
        p->unflushed = true;
    return BT_OK;
}

bt_status part_file_flush(part_file *p, bt_error *error)
{
    if (atomic_exchange(&p->unflushed, false) && fdatasync(p->fd) != 0 && errno != EINVAL)
        return disk_error(error, "write", p->folder, p->path);
    return BT_OK;
}
