/* Hashes many pieces on every core, in about half a MiB for each. */
#pragma once

#include "hash/sha1.h"
#include "storage/file_set.h"

#include <bittorrent/files.h>

/* Who follows a long job, and may stop it. */
typedef struct {
    bt_progress_fn *report; /* may be NULL */
    void *context;
} sweep_watcher;

/* Reports, and returns BT_CANCELLED if the watcher says to stop. */
bt_status sweep_report(sweep_watcher watcher, uint64_t done_bytes, uint64_t total_bytes,
                       bt_error *error);

/* Called once for each piece, from several threads at once. */
typedef void sweep_sink(void *context, uint32_t piece, const uint8_t digest[SHA1_SIZE]);

/* Blocks until each of `pieces` has gone to `sink`. The watcher is called on the calling thread,
 * and the other pieces count as done from the start. */
bt_status sweep_run(file_set *files, const bitfield *pieces, sweep_sink *sink, void *context,
                    sweep_watcher watcher, bt_error *error);
