#include "storage/file_set.h"

#include "base/error.h"
#include "base/memory.h"
#include "base/thread.h"
#include "hash/sha1.h"
#include "proto/metainfo.h"
#include "storage/disk.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <sys/resource.h>
#include <sys/statvfs.h>
#include <sys/vfs.h>
#include <unistd.h>

enum {
    RECHECK_INTERVAL_MS = 250
};

/* FAT, exFAT, FUSE, CIFS and SMB2 may number a file anew whenever the kernel has forgotten it. */
static const uint32_t LOOSE_FILE_SYSTEMS[] = {0x4d44, 0x2011bab0, 0x65735546, 0xff534d42,
                                              0xfe534d42};

file_set *file_set_new(const bt_metainfo_facts *facts, const char *folder, file_cache *cache)
{
    file_set *set = memory_new(1, sizeof *set);
    set->facts = facts;
    set->folder = memory_copy_text(folder && *folder ? folder : ".");
    set->cache = cache;
    set->entries = memory_new(facts->file_count, sizeof *set->entries);
    set->wanted = bitfield_make(facts->piece_count);
    set->diverted = bitfield_make(facts->piece_count);
    bitfield_fill(&set->wanted, true);
    return set;
}

void file_set_close(file_set *set)
{
    for (size_t i = 0; i < set->facts->file_count; i++) {
        set->entries[i].writable = false;
        file_cache_forget(set->cache, &set->entries[i].slot);
    }
    bitfield_fill(&set->diverted, false);
}

void file_set_free(file_set *set)
{
    file_set_close(set);
    bitfield_free(&set->wanted);
    bitfield_free(&set->diverted);
    free(set->entries);
    free(set->folder);
    free(set);
}

file_cache *file_set_private_cache(void)
{
    struct rlimit limit = {0};
    getrlimit(RLIMIT_NOFILE, &limit);
    size_t one_for_each_lane = (size_t)thread_core_count() * SHA1_LANES_MAX;
    return file_cache_new((size_t)MIN(one_for_each_lane, limit.rlim_cur / 4));
}

piece_range piece_range_of(const bt_metainfo_facts *facts, uint64_t offset, uint64_t length)
{
    if (length == 0)
        return (piece_range){0, 0};
    return (piece_range){(uint32_t)(offset / facts->piece_length),
                         (uint32_t)((offset + length - 1) / facts->piece_length + 1)};
}

piece_range file_set_pieces_between(const file_set *set, size_t index, uint64_t from, uint64_t to)
{
    return piece_range_of(set->facts, set->facts->files[index].offset + from, to - MIN(from, to));
}

piece_range file_set_pieces(const file_set *set, size_t index)
{
    return file_set_pieces_between(set, index, 0, set->facts->files[index].length);
}

uint32_t piece_range_count(piece_range range, const bitfield *pieces)
{
    uint32_t count = 0;
    for (uint32_t piece = range.first; piece < range.end; piece++)
        count += bitfield_get(pieces, piece);
    return count;
}

bool piece_range_is_within(piece_range range, const bitfield *pieces)
{
    return piece_range_count(range, pieces) == range.end - range.first;
}

void piece_range_put(piece_range range, bitfield *pieces, bool value)
{
    for (uint32_t piece = range.first; piece < range.end; piece++)
        bitfield_put(pieces, piece, value);
}

void file_set_learn_folder(file_set *set)
{
    struct statfs system;
    file_stamp stamp;
    uint32_t type = statfs(set->folder, &system) == 0 ? (uint32_t)system.f_type : 0;
    set->in_memory = type == TMPFS_MAGIC || type == RAMFS_MAGIC;
    set->device = disk_stamp(set->folder, ".", &stamp) ? stamp.device : 0;
    set->loose_stamps = false;
    for (size_t i = 0; i < COUNT_OF(LOOSE_FILE_SYSTEMS); i++)
        set->loose_stamps |= type == LOOSE_FILE_SYSTEMS[i];
}

static void stamp_if_readable(const file_set *set, const char *path, file_stamp *stamp)
{
    bool regular = disk_stamp(set->folder, path, stamp) && stamp->kind == FILE_REGULAR;
    int fd = regular ? disk_open(set->folder, path, O_RDONLY) : -1;
    if (fd < 0 && !(regular && (errno == EMFILE || errno == ENFILE)))
        *stamp = (file_stamp){.kind = FILE_ABSENT};
    disk_close(fd);
}

bt_status file_set_look(file_set *set, bt_error *error)
{
    file_set_close(set);
    file_set_learn_folder(set);
    for (size_t i = 0; i < set->facts->file_count; i++) {
        const bt_file *file = &set->facts->files[i];
        file_entry *entry = &set->entries[i];
        entry->settled = false;
        entry->unflushed = false;
        entry->fresh = false;
        entry->unowned = entry->skipped;
        if (entry->skipped)
            stamp_if_readable(set, file->path, &entry->stamp);
        else if (file_is_stored(file) && !disk_stamp(set->folder, file->path, &entry->stamp))
            return disk_error(error, "read", set->folder, file->path);
    }
    return BT_OK;
}

bool file_set_is_same_file(const file_set *set, const file_stamp *a, const file_stamp *b)
{
    return a->kind == b->kind &&
           (set->loose_stamps || (a->inode == b->inode && a->born_ns == b->born_ns));
}

bool file_set_is_in_memory(const file_set *set, size_t index)
{
    return set->in_memory && set->entries[index].stamp.device == set->device;
}

static bt_status report_change(const file_set *set, size_t index, const char *change,
                               bt_error *error)
{
    return error_set(error, BT_DISK, "\"%s\" %s while in use; restore it if you can, and run again",
                     disk_name_of(set->folder, set->facts->files[index].path).text, change);
}

static bt_status compare_stamp(const file_set *set, size_t index, const file_stamp *now,
                               bt_error *error)
{
    const file_entry *entry = &set->entries[index];
    if (now->kind == FILE_ABSENT)
        return report_change(set, index, "has vanished", error);
    if (now->kind != FILE_REGULAR || !file_set_is_same_file(set, &entry->stamp, now))
        return report_change(set, index, "was replaced", error);
    if (now->size < entry->stamp.size)
        return report_change(set, index, "has shrunk", error);
    if (entry->settled && !set->loose_stamps && now->modified_ns != entry->stamp.modified_ns)
        return report_change(set, index, "was changed", error);
    return BT_OK;
}

static bt_status check_path(const file_set *set, size_t index, file_stamp *now, bt_error *error)
{
    const char *path = set->facts->files[index].path;
    if (!disk_stamp(set->folder, path, now))
        return disk_error(error, "read", set->folder, path);
    return compare_stamp(set, index, now, error);
}

bt_status file_set_restamp(file_set *set, size_t index, bt_error *error)
{
    file_stamp now;
    bt_status status = check_path(set, index, &now, error);
    if (status == BT_OK && !set->entries[index].settled)
        set->entries[index].stamp.modified_ns = now.modified_ns;
    return status;
}

void file_set_settle(file_set *set, size_t index)
{
    file_entry *entry = &set->entries[index];
    entry->settled = true;
    /* A program cannot be run while it is open for writing. */
    if (atomic_exchange(&entry->writable, false))
        file_cache_forget(set->cache, &entry->slot);
}

/* Creates nothing, and accepts only the very file that was stamped, so a link planted since
 * cannot lead a write elsewhere. */
static bt_status open_entry(file_set *set, size_t index, cached_file **file, bt_error *error)
{
    file_entry *entry = &set->entries[index];
    const char *path = set->facts->files[index].path;
    bool writable = entry->writable;
    int fd;
    do
        fd = disk_open(set->folder, path, writable ? O_RDWR | O_NOFOLLOW : O_RDONLY);
    while (fd < 0 && (errno == EMFILE || errno == ENFILE) && file_cache_shed(set->cache));
    if (fd < 0 && (errno == ENOENT || errno == ENOTDIR))
        return report_change(set, index, "has vanished", error);

    file_stamp now;
    bt_status status = fd >= 0 && disk_stamp_at(fd, "", 0, &now)
                           ? compare_stamp(set, index, &now, error)
                           : disk_error(error, writable ? "write" : "read", set->folder, path);
    if (status != BT_OK) {
        disk_close(fd);
        return status;
    }
    atomic_store_explicit(&entry->checked_at, clock_now(), memory_order_relaxed);
    *file = file_cache_adopt(set->cache, &entry->slot, fd);
    return BT_OK;
}

bt_status file_set_borrow(file_set *set, size_t index, cached_file **file, bt_error *error)
{
    file_entry *entry = &set->entries[index];
    *file = file_cache_borrow(set->cache, &entry->slot);
    if (!*file)
        return open_entry(set, index, file, error);
    msec now = clock_now();
    if (now - atomic_load_explicit(&entry->checked_at, memory_order_relaxed) < RECHECK_INTERVAL_MS)
        return BT_OK;

    /* A descriptor goes on working after its file is deleted. */
    file_stamp stamp;
    bt_status status = check_path(set, index, &stamp, error);
    if (status == BT_OK)
        atomic_store_explicit(&entry->checked_at, now, memory_order_relaxed);
    else
        file_cache_return(set->cache, *file);
    return status;
}

/* The part of a caller's buffers that is yet to be moved. */
typedef struct {
    const struct iovec *part;
    size_t used; /* of that part */
} parts_cursor;

static int next_parts(parts_cursor at, size_t size, struct iovec out[FILE_SET_PARTS_MAX])
{
    int count = 0;
    for (; size > 0 && count < FILE_SET_PARTS_MAX; at = (parts_cursor){at.part + 1, 0}) {
        size_t taken = MIN(size, at.part->iov_len - at.used);
        if (taken > 0)
            out[count++] = (struct iovec){(uint8_t *)at.part->iov_base + at.used, taken};
        size -= taken;
    }
    return count;
}

static void advance(parts_cursor *at, size_t size, bool zero)
{
    while (size > 0) {
        size_t taken = MIN(size, at->part->iov_len - at->used);
        if (zero && taken > 0)
            memset((uint8_t *)at->part->iov_base + at->used, 0, taken);
        size -= taken;
        at->used += taken;
        if (at->used == at->part->iov_len)
            *at = (parts_cursor){at->part + 1, 0};
    }
}

typedef struct {
    bool writing;
    parts_cursor at;
    size_t index;      /* of the file */
    uint64_t position; /* within it */
    size_t size;       /* that lies within it */
} transfer;

static bt_status move_bytes(const file_set *set, int fd, transfer *t, bt_error *error)
{
    for (size_t done = 0; done < t->size;) {
        struct iovec parts[FILE_SET_PARTS_MAX];
        int count = next_parts(t->at, t->size - done, parts);
        off_t position = (off_t)(t->position + done);
        ssize_t moved = (t->writing ? pwritev : preadv)(fd, parts, count, position);
        if (moved < 0 && errno == EINTR)
            continue;
        if (moved < 0 && t->writing)
            return file_set_write_error(set, t->index, error);
        if (moved < 0)
            return disk_error(error, "read", set->folder, set->facts->files[t->index].path);
        if (moved == 0)
            return report_change(set, t->index, "has shrunk", error);
        advance(&t->at, (size_t)moved, false);
        done += (size_t)moved;
    }
    return BT_OK;
}

static bt_status transfer_within_file(file_set *set, transfer *t, bt_error *error)
{
    const bt_file *file = &set->facts->files[t->index];
    file_entry *entry = &set->entries[t->index];
    if (t->size == 0 || !file_is_stored(file)) {
        advance(&t->at, t->size, !t->writing);
        return BT_OK;
    }
    if (t->writing && !entry->writable)
        return error_set(error, BT_INVALID, "cannot write \"%s\": it is not being downloaded",
                         disk_name_of(set->folder, file->path).text);
    cached_file *open = NULL;
    bt_status status = file_set_borrow(set, t->index, &open, error);
    if (status != BT_OK)
        return status;
    status = move_bytes(set, cached_file_descriptor(open), t, error);
    file_cache_return(set->cache, open);
    /* After the write, so that a flush that clears the flag covers it. */
    if (t->writing && !entry->unflushed)
        entry->unflushed = true;
    if (t->writing && !entry->fresh)
        entry->fresh = true;
    return status;
}

static bt_status transfer_within_part_file(const file_set *set, transfer *t, bt_error *error)
{
    uint64_t offset = set->facts->files[t->index].offset + t->position;
    bt_status status = BT_OK;
    for (size_t done = 0; status == BT_OK && done < t->size;) {
        struct iovec parts[FILE_SET_PARTS_MAX] = {0};
        next_parts(t->at, t->size - done, parts);
        status = part_file_transfer(set->parts, t->writing, offset + done, parts[0].iov_base,
                                    parts[0].iov_len, error);
        advance(&t->at, parts[0].iov_len, false);
        done += parts[0].iov_len;
    }
    return status;
}

/* The file comes first, so that after a kill a good copy means that the file has its share. */
static bt_status transfer_diverted(file_set *set, transfer *t, bt_error *error)
{
    if (set->entries[t->index].skipped && file_is_stored(&set->facts->files[t->index]))
        return transfer_within_part_file(set, t, error);
    transfer copy = *t;
    bt_status status = transfer_within_file(set, t, error);
    return status == BT_OK && t->writing ? transfer_within_part_file(set, &copy, error) : status;
}

/* Returns whether the transfer begins in a diverted piece, and shortens it so that it lies within
 * that piece, or else before the next such piece. */
static bool cut_at_diversion(const file_set *set, transfer *t)
{
    if (set->diverted.count == 0 || t->size == 0)
        return false;
    uint64_t offset = set->facts->files[t->index].offset + t->position;
    piece_range range = piece_range_of(set->facts, offset, t->size);
    bool diverted = bitfield_get(&set->diverted, range.first);
    uint32_t end = range.first + 1;
    while (!diverted && end < range.end && !bitfield_get(&set->diverted, end))
        end++;
    t->size = (size_t)MIN(t->size, metainfo_piece_offset(set->facts, end) - offset);
    return diverted;
}

static bt_status transfer_run(file_set *set, bool writing, uint64_t offset,
                              const struct iovec *parts, size_t count, bt_error *error)
{
    const bt_metainfo_facts *facts = set->facts;
    size_t left = 0;
    for (size_t i = 0; i < count; i++)
        left += parts[i].iov_len;
    if (offset > facts->total_size || left > facts->total_size - offset)
        return error_set(error, BT_INVALID, "cannot %s past the end of the torrent's data",
                         writing ? "write" : "read");

    bt_status status = BT_OK;
    transfer t = {.writing = writing, .at = {parts, 0}, .index = metainfo_file_at(facts, offset)};
    while (left > 0 && status == BT_OK) {
        t.position = offset - facts->files[t.index].offset;
        t.size = (size_t)MIN(left, facts->files[t.index].length - t.position);
        status = cut_at_diversion(set, &t) ? transfer_diverted(set, &t, error)
                                           : transfer_within_file(set, &t, error);
        t.index += t.position + t.size == facts->files[t.index].length;
        offset += t.size;
        left -= t.size;
    }
    return status;
}

bt_status file_set_read(file_set *set, uint64_t offset, const struct iovec *parts, size_t count,
                        bt_error *error)
{
    return transfer_run(set, false, offset, parts, count, error);
}

bt_status file_set_write(file_set *set, uint64_t offset, const struct iovec *parts, size_t count,
                         bt_error *error)
{
    return transfer_run(set, true, offset, parts, count, error);
}

bt_status file_set_next_data(file_set *set, size_t index, uint64_t *from, uint64_t *to,
                             bt_error *error)
{
    cached_file *open = NULL;
    bt_status status = file_set_borrow(set, index, &open, error);
    if (status != BT_OK)
        return status;
    int fd = cached_file_descriptor(open);
    uint64_t end = MIN(set->entries[index].stamp.size, set->facts->files[index].length);
    off_t data = lseek(fd, (off_t)*from, SEEK_DATA);
    /* A file system that cannot tell has no holes. */
    if (data >= 0)
        *from = MIN((uint64_t)data, end);
    else if (errno == ENXIO)
        *from = end;
    off_t hole = data >= 0 ? lseek(fd, data, SEEK_HOLE) : -1;
    *to = hole > data ? MIN((uint64_t)hole, end) : end;
    file_cache_return(set->cache, open);
    return BT_OK;
}

uint64_t file_set_lacking_bytes(const file_set *set)
{
    struct statvfs system;
    if (statvfs(set->folder, &system) != 0 || system.f_blocks == 0 || system.f_flag & ST_RDONLY)
        return 0;
    uint64_t needed = 0;
    for (size_t i = 0; i < set->facts->file_count; i++) {
        const bt_file *file = &set->facts->files[i];
        file_stamp now = {.kind = FILE_ABSENT};
        if (!set->entries[i].writable)
            continue;
        if (set->entries[i].stamp.kind == FILE_REGULAR)
            disk_stamp(set->folder, file->path, &now);
        needed += file->length - MIN(file->length, now.allocated_bytes);
    }
    return needed - MIN(needed, (uint64_t)system.f_bavail * system.f_frsize);
}

bt_status file_set_write_error(const file_set *set, size_t index, bt_error *error)
{
    int number = errno;
    const char *path = set->facts->files[index].path;
    uint64_t lacking = number == ENOSPC ? file_set_lacking_bytes(set) : 0;
    errno = number;
    return lacking > 0 ? disk_full_error(error, set->folder, path, lacking)
                       : disk_error(error, "write", set->folder, path);
}
