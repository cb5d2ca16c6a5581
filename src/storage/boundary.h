/* The pieces that selected files share with skipped ones: which of them go through the part file,
 * and how they come back out of it. */
#pragma once

#include "storage/piece_check.h"

/* Loads the part file and sets in `spare` the pieces of which it has a good copy. Those that touch
 * a skipped file are diverted. Changes nothing on disk. */
bt_status boundary_find(file_set *files, zero_pieces *zeros, bitfield *spare, sweep_watcher watcher,
                        const log_source *log, bt_error *error);

/* With the writable files in place and the lock held: diverts the wanted pieces that are missing
 * and touch a skipped file, then copies spare pieces into the files and adds them to `have`. */
bt_status boundary_prepare(file_set *files, const bitfield *spare, bitfield *have, bool reserve,
                           bt_error *error);
