/* The torrents named on the command line, and what is known of each. */
#pragma once

#include <bittorrent/torrent.h>

typedef struct {
    bt_magnet *magnet;              /* NULL unless it was named by one */
    bt_metainfo *metainfo;          /* NULL if it did not load, or has yet to be fetched */
    const bt_metainfo_facts *facts; /* the same */
    bt_torrent_id id;               /* 0 until the session has it */
    bt_error error;                 /* BT_OK unless it failed */
    bt_torrent_stats stats;         /* the latest snapshot */
    bool state_told;
    bool complete;
    bt_torrent_stats printed; /* at its last plain progress line */
} job;

typedef struct {
    job *items;
    size_t count;
    size_t loaded_count;
} job_list;

/* Loads each with bt_source_load(). A torrent named twice gives one job, and its file wins over its
 * magnet. One that fails gives a job with an error. */
job_list job_list_load(const char *const *sources, size_t count, const char *bind);
void job_list_free(job_list *jobs);

/* Makes the jobs fit for another session. Fetched metadata is kept. */
void job_list_rewind(job_list *jobs);

/* NULL if no job has that id. */
job *job_find(const job_list *jobs, bt_torrent_id id);

/* Takes the reference, which may be NULL. */
void job_take_metainfo(job *j, bt_metainfo *metainfo);

bool job_is_loaded(const job *j);

/* Whether the session still has work to do on it. */
bool job_is_running(const job *j);

/* Of a job that loaded. A magnet's own name stands in until the metadata is here. */
const char *job_name(const job *j);

/* NULL if `j` is NULL or did not load. */
const char *job_info_hash(const job *j);
