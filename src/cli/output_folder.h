/* The output folder, and the default log's place in it. */
#pragma once

#include "cli/console.h"
#include "cli/job.h"

#include <sys/stat.h>

/* Creates the folders above it too. `flag` is the option that chooses another. */
bt_status output_folder_create(const char *folder, mode_t mode, const char *flag, bt_error *error);

/* As seen from the current folder, if that still exists. The caller frees the result. */
char *output_folder_absolute(const char *folder);

/* FOLDER/bittorrent.log, or bittorrent-2.log and so on if that name or its ".1" belongs to one of
 * the torrents, or to anything that is not a log, such as a symlink. Warns of a change of name.
 * The caller frees the result, which is NULL if no name is free. */
char *output_folder_log_path(console *c, const char *folder, const job_list *jobs);

/* These two take a result of output_folder_log_path(), and jobs whose names may have changed. */

/* Whether the log, or its ".1", has the name of one of the torrents. */
bool output_folder_log_clashes(const char *log_path, const job_list *jobs);

/* Gives a closed log another name if a torrent needs its own. Replaces nothing. */
void output_folder_move_log(const char *folder, const char *log_path, const job_list *jobs);
