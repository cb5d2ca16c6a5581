/* Runs a session until every job has finished or failed, or a signal asks it to stop. */
#pragma once

#include "cli/console.h"
#include "cli/job.h"
#include "cli/web.h"

enum {
    TRANSFER_LOG_IN_THE_WAY = -1
};

/* Returns the exit code: that of the first job that failed, else the signal's if it left a job
 * incomplete, else 0. Jobs that did not load are logged and counted, but not shown.
 *
 * `default_log` is NULL unless the log's path is from default_log_path(). Then the run ends
 * early, with TRANSFER_LOG_IN_THE_WAY, if a magnet's true name clashes with it.
 *
 * `page` is NULL unless the run is served. Then it lasts while a job is paused there or a torrent
 * added there is downloading, and a job removed there unfinished has failed. */
int transfer_run(console *c, job_list *jobs, const bt_session_options *session_options,
                 const bt_torrent_options *torrent_options, const char *default_log,
                 const web_options *page);
