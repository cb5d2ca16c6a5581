/* Reads pieces from their files, a slice of each at a time, and feeds them to the SHA-1 lanes.
 * One thread uses a reader at a time. */
#pragma once

#include "hash/sha1.h"
#include "storage/file_set.h"

/* Where each 16 KiB block of a piece lies in memory, or NULL for one that is only in the files.
 * NULL itself if all are. */
typedef const uint8_t *const *piece_copy;

typedef struct lane_reader lane_reader;

lane_reader *lane_reader_new(void);
void lane_reader_free(lane_reader *reader);

/* `count` is at most SHA1_LANES_MAX. Stops with BT_CANCELLED soon after `*cancelled` is set;
 * `cancelled` may be NULL. */
bt_status lane_reader_digest(lane_reader *reader, file_set *files, const uint32_t *pieces,
                             const piece_copy *copies, size_t count, uint8_t digests[][SHA1_SIZE],
                             const atomic_bool *cancelled, bt_error *error);
