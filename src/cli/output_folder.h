/* The output folder, and the default log's place in it. */
#pragma once

#include "cli/console.h"
#include "cli/job.h"

/* Creates the folders above it too. */
bt_status output_folder_create(const char *folder, bt_error *error);

/* FOLDER/bittorrent.log, or bittorrent-2.log and so on if that name or its ".1" belongs to one of
 * the torrents, or to anything that is not a log, such as a symlink. Warns of a change of name.
 * The caller frees the result, which is NULL if no name is free. */
char *output_folder_log_path(console *c, const char *folder, const job_list *jobs);

/* These two take a result of output_folder_log_path(), and jobs whose names may have changed. */

/* Whether the log, or its ".1", has the name of one of the torrents. */
bool output_folder_log_clashes(const char *log_path, const job_list *jobs);

/* Gives a closed log another name if a torrent needs its own. Replaces nothing. */
void output_folder_move_log(const char *folder, const char *log_path, const job_list *jobs);
