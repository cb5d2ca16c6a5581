/* Hashes pieces from storage, side by side and in slices, in half a MiB whatever their length.
 * One thread uses a hasher at a time. */
#pragma once

#include "storage/lane_reader.h"
#include "storage/storage.h"

typedef struct hasher hasher;

hasher *hasher_new(void);
void hasher_free(hasher *h);

/* Sets `good[i]` to whether `pieces[i]` matches its hash. `count` is at most SHA1_LANES_MAX, and
 * a full batch is the fastest. `copies` has one entry for each piece, or is NULL.
 * Stops with BT_CANCELLED soon after `*cancelled` is set. */
bt_status hasher_check(hasher *h, storage *s, const uint32_t *pieces, const piece_copy *copies,
                       size_t count, bool *good, const atomic_bool *cancelled, bt_error *error);
