/* Gets written data onto the disk, in steps small enough to keep a deadline. */
#pragma once

#include "storage/file_set.h"

/* Flushes and restamps the unflushed files, while others may go on writing. `*complete` says
 * whether all that was written before the call is safe; if not, the files stay unflushed. */
bt_status flush_files(file_set *files, msec deadline, bool *complete, bt_error *error);

/* Where flush_ahead() goes on. All zeros at first. */
typedef struct {
    size_t index;
    bool is_passing; /* through that file */
    uint64_t position;
    msec began_at; /* the pass */
} flush_cursor;

/* Sets the drive to work on what was written to large files, so that a later flush finds little
 * left. It goes round the files in order, at most once and not far past `deadline`: on a slow drive
 * writes then gather and merge ahead of it. Vouches for nothing. Fails if the drive lost data. */
bt_status flush_ahead(file_set *files, flush_cursor *at, msec deadline, bt_error *error);
