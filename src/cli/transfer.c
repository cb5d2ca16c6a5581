#include "cli/transfer.h"

#include "base/error.h"
#include "base/memory.h"
#include "cli/default_log.h"
#include "cli/progress.h"
#include "cli/run_page.h"
#include "cli/summary.h"
#include "options/exit_code.h"

#include <stdlib.h>
#include <string.h>

enum {
    /* Then the session gets its turn again, however fast the events come. */
    EVENTS_PER_STEP_MAX = 4096,
};

typedef struct {
    console *console;
    bt_session *session;
    job_list *jobs;
    const char *default_log; /* or NULL */
    bool log_in_the_way;
    run_page *page; /* or NULL */
} transfer;

static void fail(const transfer *t, job *j, const bt_error *error)
{
    j->error = *error;
    char *message = t->jobs->count > 1 ? memory_format("%s: %s", job_name(j), error->message)
                                       : memory_copy_text(error->message);
    console_error(t->console, exit_code_of(error->status), bt_status_name(error->status),
                  job_info_hash(j), message);
    free(message);
}

static bool has_everything(const bt_torrent_stats *s)
{
    return s->state == BT_STATE_SEEDING || s->state == BT_STATE_FINISHED ||
           (s->state == BT_STATE_WAITING && s->complete);
}

static void take_metadata(transfer *t, job *j)
{
    job_take_metainfo(j, bt_torrent_metainfo(t->session, j->id));
    if (!j->facts)
        return;
    json_t *event = console_new_event("metadata", job_info_hash(j));
    json_object_set_new(event, "name", json_text(j->facts->name));
    json_text_set_count(event, "total_size", j->facts->total_size);
    json_text_set_count(event, "piece_length", j->facts->piece_length);
    json_text_set_count(event, "piece_count", j->facts->piece_count);
    json_text_set_count(event, "file_count", j->facts->file_count);
    json_object_set_new(event, "private", json_boolean(j->facts->is_private));
    console_emit(t->console, event);
    t->log_in_the_way |= t->default_log && default_log_clashes(t->default_log, t->jobs);
}

static void take_removal(const transfer *t, job *j)
{
    j->id = 0;
    bt_error error;
    error_set(&error, BT_CANCELLED, "removed through the web page before it was complete");
    if (!j->complete && j->error.status == BT_OK)
        fail(t, j, &error);
}

/* Takes a snapshot, and tells what has changed. `j` may be NULL. */
static void refresh(transfer *t, job *j)
{
    if (!j || !j->id)
        return;
    bt_state before = j->stats.state;
    if (!bt_torrent_snapshot(t->session, j->id, &j->stats)) {
        take_removal(t, j);
        return;
    }
    if (!j->metainfo)
        take_metadata(t, j);
    if (t->log_in_the_way)
        return;
    if (!j->state_told || j->stats.state != before)
        console_emit(t->console, progress_new_event("state", j));
    j->state_told = true;
    if (!j->complete && has_everything(&j->stats)) {
        j->complete = true;
        console_emit(t->console, progress_new_event("complete", j));
    }
    if (j->stats.state == BT_STATE_FAILED && j->error.status == BT_OK)
        fail(t, j, &j->stats.error);
    else if (j->stats.state != BT_STATE_FAILED && before == BT_STATE_FAILED)
        j->error = (bt_error){0}; /* resumed through the page */
}

static void refresh_all(transfer *t)
{
    for (size_t i = 0; i < t->jobs->count; i++)
        refresh(t, &t->jobs->items[i]);
}

static void show_log_line(const transfer *t, const bt_event *event)
{
    const job *j = job_find(t->jobs, event->torrent);
    bool needs_name = j && t->jobs->loaded_count > 1 && !t->console->json;
    char *named = needs_name ? memory_format("%s: %s", job_name(j), event->text) : NULL;
    console_log(t->console, event->level, event->source, job_info_hash(j),
                named ? named : event->text);
    free(named);
}

static void take_events(transfer *t)
{
    bt_event event;
    for (int i = 0; i < EVENTS_PER_STEP_MAX && bt_session_next_event(t->session, &event); i++) {
        if (t->page)
            run_page_take_event(t->page, &event);
        if (event.type != BT_EVENT_LOG)
            refresh(t, job_find(t->jobs, event.torrent));
        else if (event.level != BT_LOG_ERROR) /* a failure is shown once, by fail() */
            show_log_line(t, &event);
    }
}

static void add_jobs(const transfer *t, const bt_torrent_options *options)
{
    for (job *j = t->jobs->items; j < t->jobs->items + t->jobs->count; j++) {
        bt_error error;
        bt_torrent_id id;
        if (!job_is_loaded(j))
            continue;
        bt_status status = j->magnet
                               ? bt_torrent_add_magnet(t->session, j->magnet, options, &id, &error)
                               : bt_torrent_add(t->session, j->metainfo, options, &id, &error);
        if (status == BT_OK)
            j->id = id;
        else
            fail(t, j, &error);
    }
    for (const job *j = t->jobs->items; j < t->jobs->items + t->jobs->count; j++)
        if (!j->id)
            bt_session_log(t->session, BT_LOG_ERROR, j->error.message);
}

static bool has_work(const transfer *t)
{
    if (t->page)
        return run_page_has_work(t->page);
    for (size_t i = 0; i < t->jobs->count; i++) {
        if (job_is_running(&t->jobs->items[i]))
            return true;
    }
    return false;
}

static void run_until_done(transfer *t)
{
    progress shown = progress_make(t->console);
    refresh_all(t);
    while (has_work(t) && !t->log_in_the_way && !interrupt_exit_code(&t->console->interrupt)) {
        bt_session_step(t->session, pace_wait_ms(&shown.ticks));
        take_events(t);
        if (t->page)
            run_page_step(t->page);
        if (pace_take(&shown.ticks)) {
            refresh_all(t);
            progress_show(&shown, t->jobs);
        }
    }
    console_show_live(t->console, NULL, 0);
    take_events(t);
    refresh_all(t);
}

static int find_exit_code(const transfer *t)
{
    bool all_complete = true;
    for (const job *j = t->jobs->items; j < t->jobs->items + t->jobs->count; j++) {
        if (j->error.status != BT_OK)
            return exit_code_of(j->error.status);
        all_complete &= j->complete;
    }
    int signalled = interrupt_exit_code(&t->console->interrupt);
    int unfinished = signalled ? signalled : EXIT_OTHER;
    return all_complete ? 0 : unfinished;
}

int transfer_run(console *c, job_list *jobs, const bt_session_options *session_options,
                 const bt_torrent_options *torrent_options, const char *default_log,
                 const web_options *page)
{
    int64_t started_ms = clock_now();
    transfer t = {.console = c, .jobs = jobs, .default_log = default_log};
    bt_error error;
    interrupt_watch(&c->interrupt);
    if (bt_session_open(session_options, &t.session, &error) != BT_OK)
        return console_fail(c, &error, NULL);
    if (page && run_page_open(t.session, session_options, torrent_options, page, &t.page, &error) !=
                    BT_OK) {
        bt_session_close(t.session);
        return console_fail(c, &error, NULL);
    }
    interrupt_wake(&c->interrupt, t.session);
    add_jobs(&t, torrent_options);
    json_t *listening = console_new_event("listening", NULL);
    json_text_set_count(listening, "port", bt_session_port(t.session));
    console_emit(c, listening);
    if (t.page)
        run_page_show(t.page, c, jobs);

    run_until_done(&t);
    run_page_close(t.page);

    bool wants_summary = !t.log_in_the_way && !torrent_options->metadata_only;
    for (size_t i = 0; wants_summary && i < jobs->count; i++) {
        if (jobs->items[i].id)
            summary_show(c, t.session, &jobs->items[i], clock_now() - started_ms);
    }
    interrupt_wake(&c->interrupt, NULL);
    bt_session_close(t.session);
    return t.log_in_the_way ? TRANSFER_LOG_IN_THE_WAY : find_exit_code(&t);
}
