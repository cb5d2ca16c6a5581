/* Puts a set's writable files in place at their full length, following no link. */
#pragma once

#include "storage/survey.h"

/* Changes nothing. Fails with BT_CONFLICT if a link, a special file, or a file for a folder or the
 * reverse is in the way. */
bt_status layout_check_paths(const file_set *files, bt_error *error);

/* Fails with BT_DISK_FULL unless they all fit. The output folder must exist. */
bt_status layout_check_space(const file_set *files, bt_error *error);

/* Creates, sizes and stamps them, and with `reserve` allocates their space. Foreign content is
 * destroyed. */
bt_status layout_build(file_set *files, const survey *found, bool reserve,
                       const atomic_bool *cancelled, bt_error *error);
