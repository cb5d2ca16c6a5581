/* One torrent's data on disk, as one run of bytes.
 *
 * Any part of a piece may be written at any time, and a whole piece can be hashed from the files.
 * So nobody needs to hold a large piece in memory.
 *
 * Between storage_open() and storage_close(), any threads may read, write, and (one at a time)
 * save or finish, all at once. Every error names the file and what to do. */
#pragma once

#include "base/bitfield.h"
#include "base/clock.h"
#include "base/log.h"
#include "storage/file_cache.h"

#include <bittorrent/metainfo.h>
#include <bittorrent/torrent.h>

#include <stdatomic.h>
#include <sys/uio.h>

enum {
    STORAGE_PARTS_MAX = 64 /* in one read or write */
};

typedef struct storage storage;

typedef struct {
    const char *folder;
    bool overwrite;
    bool sparse;
} storage_options;

/* How another thread watches and stops a long storage_open(). */
typedef struct {
    _Atomic uint64_t checked_bytes; /* rises to the torrent's size */
    atomic_bool cancelled;
    bool state_is_current; /* at the end: the resume state told all, so a save would add nothing */
} storage_progress;

/* Touches no file. Takes a reference to `metainfo`; `cache` must outlive the storage. */
storage *storage_new(bt_metainfo *metainfo, const storage_options *options, file_cache *cache,
                     const log_source *log);
void storage_free(storage *s);

/* Only while closed. Takes one priority for each file, or NULL for all, and keeps no pointer.
 * A skipped file is never made or written. Its share of a piece that a selected file needs is kept
 * in the part file, so only the pieces that selection_piece_priorities() wants may be written. */
void storage_select(storage *s, const bt_priority *priorities);

/* Only while closed. The next open that succeeds hashes the data whatever the resume state claims.
 * The files that the state owns stay owned. */
void storage_distrust(storage *s);

/* Only while closed. Deletes the torrent's own files, its resume state and part file, and then
 * those of its folders that are empty. Leaves foreign files and whatever lies behind a link. Fails
 * with BT_CONFLICT, deleting nothing, while another writes them. Hashes as storage_open() would. */
bt_status storage_delete(storage *s, bt_error *error);

/* Finds which pieces are on disk, from the resume state where it still fits and else by hashing,
 * and sets them in `have`. If a wanted one is missing it also takes the right to write, makes sure
 * that no selected file holds other data, creates those files and reserves their space. Complete
 * data needs no write access. May take minutes. A failure leaves it closed; it may be opened
 * again. */
bt_status storage_open(storage *s, bitfield *have, storage_progress *progress, bt_error *error);

/* Gives up descriptors and locks. Saves nothing. */
void storage_close(storage *s);

/* Each moves every byte or fails. Pad files read as zeros and swallow writes. A file that has
 * vanished or shrunk is an error, never zeros. */
bt_status storage_write(storage *s, uint64_t offset, const struct iovec *parts, size_t count,
                        bt_error *error);
bt_status storage_read(storage *s, uint64_t offset, const struct iovec *parts, size_t count,
                       bt_error *error);

/* Sets the drive to work on what was written, so that the next save has little to wait for. Counts
 * as saving, and returns soon after `deadline`. */
bt_status storage_flush_ahead(storage *s, msec deadline, bt_error *error);

/* Flushes what was written, then replaces the resume state with one that claims `have`. If the
 * flush would pass `deadline` it claims only what was flushed before, and the next open hashes
 * the rest. `at_rest` promises that no write is under way or will follow. Does nothing if nothing
 * changed. Fails only if the data itself is in danger; state that cannot be kept is a warning. */
bt_status storage_save(storage *s, const bitfield *have, bool at_rest, msec deadline,
                       bt_error *error);

/* Every wanted piece is verified and no write will follow: checks that the selected files are
 * still in their places, and gives up the right to write. */
bt_status storage_finish(storage *s, bt_error *error);
