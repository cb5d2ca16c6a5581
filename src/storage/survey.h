/* Looks at what the output folder holds of a torrent, and at whose it is. Changes nothing there.
 * docs/files.md gives the rules. */
#pragma once

#include "base/log.h"
#include "storage/sweep.h"

typedef enum {
    CONTENT_NONE, /* absent, no regular file, or skipped and not known to be ours */
    CONTENT_OURS,
    CONTENT_BLANK, /* not known to be ours, but empty or all zeros */
    CONTENT_FOREIGN,
} file_content;

typedef struct {
    bitfield have;
    bitfield trusted; /* the part of `have` that the resume state vouches for */
    bitfield spare;   /* the part file has a good copy of these */
    file_content *contents;
    size_t writable_count;
    size_t foreign_count;
    bool state_was_clean;
    bool state_is_current; /* clean, and no file differs from it */
} survey;

typedef struct {
    sweep_watcher watcher;
    bool distrusts_claims; /* the resume state counts only for who owns a file */
    bool needs_proof;      /* no file is ours merely for its size */
} survey_manner;

/* Stamps the files, and marks as writable those that must be made, mended or filled, and as
 * unflushed those with pieces that were found by hashing. Free `out` even after a failure. */
bt_status survey_take(survey *out, const bt_metainfo *metainfo, file_set *files,
                      survey_manner manner, const log_source *log, bt_error *error);
void survey_free(survey *s);

/* Whether every selected file is still as it was stamped. */
bool survey_still_holds(const file_set *files);
