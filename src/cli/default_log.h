/* The place of the log in the output folder, where it must never touch other data. */
#pragma once

#include "cli/console.h"
#include "cli/job.h"

/* FOLDER/bittorrent.log, or bittorrent-2.log and so on if that name or its ".1" belongs to one of
 * the torrents, or to anything that is not a log, such as a symlink. Warns of a change of name.
 * The caller frees the result, which is NULL if no name is free. */
char *default_log_path(console *c, const char *folder, const job_list *jobs);

/* These two take a result of default_log_path(), and jobs whose names may have changed. */

/* Whether the log, or its ".1", has the name of one of the torrents. */
bool default_log_clashes(const char *log_path, const job_list *jobs);

/* Gives a closed log another name if a torrent needs its own. Replaces nothing. */
void default_log_move(const char *folder, const char *log_path, const job_list *jobs);
