#include "cli/run_page.h"

#include "base/memory.h"
#include "cli/output_folder.h"

#include <stdio.h>

struct run_page {
    const web_options *options;
    const job_list *jobs;
    char *folder;
    bt_collection *collection;
    rpc_server *server;
};

static bt_limit limit_of(uint64_t rate)
{
    return (bt_limit){.enabled = rate > 0, .rate = rate};
}

bt_status run_page_open(bt_session *session, const bt_session_options *session_options,
                        const bt_torrent_options *torrent_options, const web_options *options,
                        run_page **out, bt_error *error)
{
    run_page *p = memory_new(1, sizeof *p);
    p->options = options;
    p->folder = output_folder_absolute(torrent_options->folder);
    bt_collection_options wanted = bt_collection_defaults();
    wanted.torrent = *torrent_options;
    snprintf(wanted.settings.folder, sizeof wanted.settings.folder, "%s", p->folder);
    wanted.settings.upload_limit = limit_of(session_options->upload_limit);
    wanted.settings.download_limit = limit_of(session_options->download_limit);
    wanted.settings.queue_enabled = false;
    bt_status status = bt_collection_open(session, &wanted, &p->collection, error);
    rpc_server_options server = {
        .session = session, .collection = p->collection, .session_options = session_options};
    if (status == BT_OK)
        status = web_start(options, server, &p->server, error);
    if (status == BT_OK)
        *out = p;
    else
        run_page_close(p);
    return status;
}

void run_page_show(run_page *p, console *c, const job_list *jobs)
{
    p->jobs = jobs;
    for (const job *j = jobs->items; j < jobs->items + jobs->count; j++) {
        bt_source source = {.metainfo = j->metainfo, .magnet = j->metainfo ? NULL : j->magnet};
        bt_entry_id id;
        bt_error error;
        if (j->id &&
            bt_collection_adopt(p->collection, j->id, &source, p->folder, &id, &error) != BT_OK)
            console_log(c, BT_LOG_WARNING, "main", job_info_hash(j), error.message);
    }
    web_announce(c, p->options, p->server);
}

void run_page_take_event(run_page *p, const bt_event *event)
{
    bt_collection_take_event(p->collection, event);
}

void run_page_step(run_page *p)
{
    bt_collection_step(p->collection);
}

/* A seeding goal that was set on the page only pauses the job, which is over all the same. */
static bool keeps_job_waiting(const run_page *p, const job *j)
{
    if (!job_is_running(j))
        return false;
    bt_entry *entry =
        bt_collection_entry(p->collection, bt_collection_find(p->collection, job_info_hash(j)));
    bool met_goal = entry && entry->status == BT_ENTRY_FINISHED && j->complete;
    free(entry);
    return !met_goal;
}

static bool is_guest_on_its_way(const run_page *p, bt_entry_id id)
{
    bt_entry *entry = bt_collection_entry(p->collection, id);
    bool on_its_way = entry && !job_find(p->jobs, entry->torrent) && !entry->stats.complete &&
                      entry->status != BT_ENTRY_FAILED;
    free(entry);
    return on_its_way;
}

bool run_page_has_work(const run_page *p)
{
    if (rpc_server_close_requested(p->server))
        return false;
    for (size_t i = 0; i < p->jobs->count; i++) {
        if (keeps_job_waiting(p, &p->jobs->items[i]))
            return true;
    }
    size_t count;
    bt_entry_id *ids = bt_collection_ids(p->collection, &count);
    bool has_guest = false;
    for (size_t i = 0; i < count && !has_guest; i++)
        has_guest = is_guest_on_its_way(p, ids[i]);
    free(ids);
    return has_guest;
}

void run_page_close(run_page *p)
{
    if (!p)
        return;
    rpc_server_stop(p->server);
    if (p->collection)
        bt_collection_close(p->collection);
    free(p->folder);
    free(p);
}
