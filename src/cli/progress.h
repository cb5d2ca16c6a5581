/* Shows how the downloads are going: as bars on a terminal, as occasional lines in a pipe, or as
 * JSON events. It reads the jobs' latest snapshots. */
#pragma once

#include "cli/console.h"
#include "cli/job.h"
#include "cli/pace.h"

typedef struct {
    console *console;
    pace ticks; /* when to call progress_show() */
    pace plain_lines;
} progress;

progress progress_make(console *c);
void progress_show(progress *p, job_list *jobs);

/* An event of `type` about `j`, with its name and counters. */
json_t *progress_new_event(const char *type, const job *j);
