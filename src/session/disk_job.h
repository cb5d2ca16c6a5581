/* Runs one of a torrent's slow storage calls on one of the session's disk threads, so that the main
 * thread never waits for the disk. The main thread alone calls these. */
#pragma once

#include "base/list.h"
#include "net/reactor.h"
#include "storage/storage.h"

/* Threads are started as jobs need them, and kept. `r` is woken at the end of each job. */
typedef struct disk_pool disk_pool;

disk_pool *disk_pool_new(reactor *r);
/* Every job must be idle. */
void disk_pool_free(disk_pool *pool);

typedef enum {
    DISK_IDLE,
    DISK_CHECK,        /* opens the storage, and fills `have` */
    DISK_FLUSH_AHEAD,  /* keeps the drive busy while the download runs */
    DISK_SAVE,         /* records `have` while the download runs */
    DISK_SAVE_AT_REST, /* the same while it seeds */
    DISK_FINISH,       /* the download is complete */
    DISK_PUT_AWAY,     /* records `have` and closes the storage */
    DISK_DELETE,
} disk_task;

typedef struct {
    storage *storage;
    disk_pool *pool;
    disk_task task;
    bitfield have;
    msec deadline; /* for flushing */
    storage_progress progress;
    bt_error error;
    atomic_bool done;
    list in_queue; /* under the pool's lock */
} disk_job;

/* The job must be idle. Takes over `have`. */
void disk_job_start(disk_job *job, disk_task task, bitfield have, msec deadline);

/* Returns the task that has just ended, once, or DISK_IDLE. `have` and `error` hold its result. */
disk_task disk_job_collect(disk_job *job);

/* The job must be idle. */
void disk_job_free(disk_job *job);
