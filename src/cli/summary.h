/* The closing account of one torrent: time, average speed, and each peer's share. */
#pragma once

#include "cli/console.h"
#include "cli/job.h"

/* Shows it and writes it to the log. `elapsed_ms` is the length of the whole run. */
void summary_show(console *c, bt_session *session, const job *j, int64_t elapsed_ms);
