/* --web: the page and the RPC for one download, over a collection that keeps nothing. */
#pragma once

#include "cli/job.h"
#include "cli/web.h"

typedef struct run_page run_page;

/* The options must outlast it. */
bt_status run_page_open(bt_session *session, const bt_session_options *session_options,
                        const bt_torrent_options *torrent_options, const web_options *options,
                        run_page **out, bt_error *error);

/* Lists the jobs that the session has, and prints the address. Comes before the calls below. */
void run_page_show(run_page *p, console *c, const job_list *jobs);

void run_page_take_event(run_page *p, const bt_event *event);
void run_page_step(run_page *p);

/* Whether a job is running or paused, or a torrent added through the page is on its way; and
 * nobody has asked the server to close. */
bool run_page_has_work(const run_page *p);

/* Takes NULL. */
void run_page_close(run_page *p);
