#include "cli/job.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

static job *find_twin(const job_list *jobs, const job *j)
{
    for (size_t i = 0; job_is_loaded(j) && i < jobs->count; i++) {
        job *other = &jobs->items[i];
        if (job_is_loaded(other) && strcmp(job_info_hash(other), job_info_hash(j)) == 0)
            return other;
    }
    return NULL;
}

static void free_job(job *j)
{
    bt_metainfo_release(j->metainfo);
    bt_magnet_free(j->magnet);
}

static job load_job(const char *text, const char *bind)
{
    bt_source source;
    bt_error error;
    if (bt_source_load(text, bind, NULL, &source, &error) != BT_OK)
        return (job){.error = error};
    job j = {.magnet = source.magnet};
    job_take_metainfo(&j, source.metainfo);
    return j;
}

/* Standard input and some URLs can be read only once. */
static bool is_repeat(const char *const *sources, size_t index)
{
    for (size_t i = 0; i < index; i++) {
        if (strcmp(sources[i], sources[index]) == 0)
            return true;
    }
    return false;
}

job_list job_list_load(const char *const *sources, size_t count, const char *bind)
{
    job_list jobs = {.items = memory_new(count, sizeof(job))};
    for (size_t i = 0; i < count; i++) {
        if (is_repeat(sources, i))
            continue;
        job j = load_job(sources[i], bind);
        job *twin = find_twin(&jobs, &j);
        if (!twin) {
            jobs.items[jobs.count++] = j;
            jobs.loaded_count += job_is_loaded(&j);
        } else if (j.metainfo && !twin->metainfo) {
            free_job(twin);
            *twin = j;
        } else {
            free_job(&j);
        }
    }
    return jobs;
}

void job_list_free(job_list *jobs)
{
    for (size_t i = 0; i < jobs->count; i++)
        free_job(&jobs->items[i]);
    free(jobs->items);
}

void job_list_rewind(job_list *jobs)
{
    for (job *j = jobs->items; j < jobs->items + jobs->count; j++) {
        if (job_is_loaded(j))
            *j = (job){.magnet = j->magnet, .metainfo = j->metainfo, .facts = j->facts};
    }
}

job *job_find(const job_list *jobs, bt_torrent_id id)
{
    for (size_t i = 0; id && i < jobs->count; i++) {
        if (jobs->items[i].id == id)
            return &jobs->items[i];
    }
    return NULL;
}

void job_take_metainfo(job *j, bt_metainfo *metainfo)
{
    j->metainfo = metainfo;
    j->facts = metainfo ? bt_metainfo_describe(metainfo) : NULL;
}

bool job_is_loaded(const job *j)
{
    return j->facts || j->magnet;
}

bool job_is_running(const job *j)
{
    return j->id && j->error.status == BT_OK && j->stats.state != BT_STATE_FINISHED;
}

const char *job_name(const job *j)
{
    return j->facts ? j->facts->name : j->magnet->name;
}

const char *job_info_hash(const job *j)
{
    if (!j || !job_is_loaded(j))
        return NULL;
    return j->facts ? j->facts->info_hash_hex : j->magnet->info_hash_hex;
}
