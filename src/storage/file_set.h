/* Maps one run of bytes onto files, and notices when a file is no longer the one it stamped.
 *
 * One thread sets the stamps and flags up. After that any thread may read, write and borrow, while
 * one at a time restamps or settles. */
#pragma once

#include "base/bitfield.h"
#include "base/clock.h"
#include "storage/file_cache.h"
#include "storage/file_stamp.h"
#include "storage/part_file.h"

#include <bittorrent/metainfo.h>

#include <stdatomic.h>
#include <sys/uio.h>

enum {
    FILE_SET_PARTS_MAX = 64
};

typedef struct {
    file_stamp stamp;
    file_slot slot;
    _Atomic msec checked_at; /* when its path last led to it */
    atomic_bool writable;
    atomic_bool settled;   /* nobody should write it, so a new modification time is a fault */
    atomic_bool unflushed; /* may hold data that is not on the disk yet */
    atomic_bool fresh;     /* written since flush_ahead() last came by */
    bool skipped;          /* never made or written, though it is read if it is there */
    bool unowned;          /* skipped, and not known to be ours: no resume state may own it */
} file_entry;

typedef struct {
    const bt_metainfo_facts *facts; /* only its files and sizes are used */
    char *folder;
    file_cache *cache;
    file_entry *entries; /* one for each of facts->files */
    bitfield wanted;     /* the pieces that the selected files need */
    /* Pieces that are also written, whole, to `parts`, where their skipped bytes are read. */
    bitfield diverted;
    part_file *parts; /* borrowed; NULL in a set that skips nothing */
    /* What file_set_learn_folder() finds. */
    bool loose_stamps; /* inode numbers and times may move while a file stays the same */
    bool in_memory;
    uint64_t device;
} file_set;

/* From `first` up to, and without, `end`. */
typedef struct {
    uint32_t first;
    uint32_t end;
} piece_range;

/* Touches no file. `facts` and `cache` must outlive the set. */
file_set *file_set_new(const bt_metainfo_facts *facts, const char *folder, file_cache *cache);
void file_set_free(file_set *set);

/* A cache for a set that has no session, sized for the cores and the descriptor limit. */
file_cache *file_set_private_cache(void);

static inline bool file_is_stored(const bt_file *file)
{
    return !file->pad && !file->symlink;
}

/* The pieces that hold `length` bytes of the torrent from `offset` on. */
piece_range piece_range_of(const bt_metainfo_facts *facts, uint64_t offset, uint64_t length);

/* The pieces that hold bytes `from` up to `to` of a file. */
piece_range file_set_pieces_between(const file_set *set, size_t index, uint64_t from, uint64_t to);
piece_range file_set_pieces(const file_set *set, size_t index);
uint32_t piece_range_count(piece_range range, const bitfield *pieces);
bool piece_range_is_within(piece_range range, const bitfield *pieces);
void piece_range_put(piece_range range, bitfield *pieces, bool value);

void file_set_learn_folder(file_set *set);

/* Starts afresh: clears the flags, learns the folder and stamps every file. A skipped file that
 * cannot be read counts as absent. */
bt_status file_set_look(file_set *set, bt_error *error);
void file_set_close(file_set *set);

bool file_set_is_same_file(const file_set *set, const file_stamp *a, const file_stamp *b);
bool file_set_is_in_memory(const file_set *set, size_t index);

/* Fails if the file has vanished, shrunk or been replaced, or has changed though settled.
 * Otherwise an unsettled file's stamp takes the present modification time. */
bt_status file_set_restamp(file_set *set, size_t index, bt_error *error);

/* Ends writing to the file, and takes any later change for a fault. */
void file_set_settle(file_set *set, size_t index);

/* Give `*file` back with file_cache_return(). */
bt_status file_set_borrow(file_set *set, size_t index, cached_file **file, bt_error *error);

/* Each moves every byte or fails. Pad files read as zeros and swallow writes. */
bt_status file_set_read(file_set *set, uint64_t offset, const struct iovec *parts, size_t count,
                        bt_error *error);
bt_status file_set_write(file_set *set, uint64_t offset, const struct iovec *parts, size_t count,
                         bt_error *error);

/* Finds the file's first run of data, as against holes, from `*from` on. It lies from `*from` up
 * to `*to`, which are equal if there is none. */
bt_status file_set_next_data(file_set *set, size_t index, uint64_t *from, uint64_t *to,
                             bt_error *error);

/* How many bytes the disk is short of holding every writable file in full, or 0. */
uint64_t file_set_lacking_bytes(const file_set *set);

/* Describes errno for a failed write, with the space that is lacking if that is the cause. */
bt_status file_set_write_error(const file_set *set, size_t index, bt_error *error);
