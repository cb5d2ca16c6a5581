#include "cli/job.h"

#include "options/line.h"

#include <stdlib.h>
#include <string.h>

static bool is_listed(const job_list *jobs, const bt_metainfo_facts *facts)
{
    for (size_t i = 0; i < jobs->count; i++) {
        const bt_metainfo_facts *other = jobs->items[i].facts;
        if (other && memcmp(other->info_hash, facts->info_hash, BT_HASH_SIZE) == 0)
            return true;
    }
    return false;
}

job_list job_list_load(const char *const *paths, size_t count)
{
    job_list jobs = {.items = line_allocated(calloc(count, sizeof(job)))};
    for (size_t i = 0; i < count; i++) {
        bt_metainfo *metainfo;
        bt_error error;
        if (bt_metainfo_load(paths[i], &metainfo, &error) != BT_OK) {
            jobs.items[jobs.count++].error = error;
        } else if (is_listed(&jobs, bt_metainfo_describe(metainfo))) {
            bt_metainfo_release(metainfo);
        } else {
            jobs.items[jobs.count].metainfo = metainfo;
            jobs.items[jobs.count++].facts = bt_metainfo_describe(metainfo);
            jobs.loaded_count++;
        }
    }
    return jobs;
}

void job_list_free(job_list *jobs)
{
    for (size_t i = 0; i < jobs->count; i++)
        bt_metainfo_release(jobs->items[i].metainfo);
    free(jobs->items);
}

job *job_find(const job_list *jobs, bt_torrent_id id)
{
    for (size_t i = 0; id && i < jobs->count; i++) {
        if (jobs->items[i].id == id)
            return &jobs->items[i];
    }
    return NULL;
}

bool job_is_running(const job *j)
{
    return j->id && j->error.status == BT_OK && j->stats.state != BT_STATE_FINISHED;
}

const char *job_info_hash(const job *j)
{
    return j && j->facts ? j->facts->info_hash_hex : NULL;
}
