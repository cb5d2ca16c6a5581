/* Work on files that needs no session: making a torrent, and checking data against one.
 * Both block, and hash on every core. */
#pragma once

#include <bittorrent/metainfo.h>

/* Called on the calling thread a few times a second. Return false to stop with BT_CANCELLED. */
typedef bool bt_progress_fn(void *context, uint64_t done_bytes, uint64_t total_bytes);

/* Zero is the default for every field but the first two. */
typedef struct {
    const char *path;            /* the file or folder to share */
    const char *output;          /* the .torrent file to write */
    bool overwrite;              /* replace `output` if it exists */
    const char *const *trackers; /* one tier each */
    size_t tracker_count;
    const char *const *web_seeds;
    size_t web_seed_count;
    uint32_t piece_length; /* a power of two from 16 KiB; 0 chooses by size */
    bool is_private;
    const char *comment;
    const char *source;
    bt_progress_fn *progress;
    void *context;
} bt_create_options;

/* Writes the torrent atomically. If `out` is not NULL it gets a reference to the result. */
bt_status bt_create(const bt_create_options *options, bt_metainfo **out, bt_error *error);

/* Writes a .torrent file atomically. Fails with BT_CONFLICT if `path` exists, unless it is a plain
 * file and `overwrite` is set. */
bt_status bt_metainfo_save(const bt_metainfo *metainfo, const char *path, bool overwrite,
                           bt_error *error);

typedef enum {
    BT_FILE_GOOD,
    BT_FILE_MISSING,
    BT_FILE_WRONG_SIZE,
    BT_FILE_DAMAGED, /* a piece that it lies in does not match */
} bt_file_verdict;

typedef struct {
    uint32_t good_pieces;
    uint64_t good_bytes;
    bt_file_verdict *files; /* one for each file of the torrent; free with free() */
} bt_verify_report;

/* Hashes what `folder` holds and writes nothing. Missing or damaged data is no error: see the
 * report. `progress` may be NULL. */
bt_status bt_verify(bt_metainfo *metainfo, const char *folder, bt_progress_fn *progress,
                    void *context, bt_verify_report *report, bt_error *error);
