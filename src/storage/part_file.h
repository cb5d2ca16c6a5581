/* Keeps whole copies of the pieces that a selected file shares with a skipped one.
 *
 * Each copy can be checked against its hash alone, so nothing in the file is ever trusted, and it
 * means the same under any selection. docs/files.md gives the format.
 *
 * Any threads may read and write at once. All else is for one thread, while nobody does. */
#pragma once

#include "base/bitfield.h"
#include "base/log.h"

#include <bittorrent/metainfo.h>

typedef struct part_file part_file;

/* Touches no file. Both arguments must outlive it. */
part_file *part_file_new(const bt_metainfo_facts *facts, const char *folder);
void part_file_free(part_file *p);

/* Opens it for reading, and sets in `held` the pieces that it has room for. One that is absent,
 * unreadable or of another kind holds nothing. */
void part_file_load(part_file *p, bitfield *held, const log_source *log);
void part_file_close(part_file *p);

/* Opens or creates it for writing, with room for `pieces` besides those that it holds. With
 * `reserve` that room is allocated. The caller has the torrent's write lock. */
bt_status part_file_make_room(part_file *p, const bitfield *pieces, bool reserve, bt_error *error);

/* Moves bytes that lie within one held piece. `offset` counts from the start of the torrent. */
bt_status part_file_transfer(part_file *p, bool writing, uint64_t offset, void *bytes, size_t size,
                             bt_error *error);

/* Waits until what was written is on the disk. May run beside reads and writes. */
bt_status part_file_flush(part_file *p, bt_error *error);

/* Deletes it, and returns false with errno set if it is still there. */
bool part_file_remove(const part_file *p);
