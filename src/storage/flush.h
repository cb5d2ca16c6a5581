/* Gets written data onto the disk, in steps small enough to keep a deadline. */
#pragma once

#include "storage/file_set.h"

/* Flushes and restamps the unflushed files, while others may go on writing. `*complete` says
 * whether all that was written before the call is safe; if not, the files stay unflushed. */
bt_status flush_files(file_set *files, msec deadline, bool *complete, bt_error *error);
