/* Runs one of a torrent's slow storage calls on a thread of its own, so that the main thread never
 * waits for the disk. The main thread alone calls these. */
#pragma once

#include "net/reactor.h"
#include "storage/storage.h"

#include <pthread.h>

typedef enum {
    DISK_IDLE,
    DISK_CHECK,        /* opens the storage, and fills `have` */
    DISK_SAVE,         /* records `have` while the download runs */
    DISK_SAVE_AT_REST, /* the same while it seeds */
    DISK_FINISH,       /* the download is complete */
    DISK_PUT_AWAY,     /* records `have` and closes the storage */
    DISK_DELETE,
} disk_task;

typedef struct {
    storage *storage;
    reactor *reactor; /* woken at the end */
    disk_task task;
    bitfield have;
    msec deadline; /* for flushing */
    storage_progress progress;
    bt_error error;
    atomic_bool done;
    bool has_thread;
    pthread_t thread;
} disk_job;

/* The job must be idle. Takes over `have`. */
void disk_job_start(disk_job *job, disk_task task, bitfield have, msec deadline);

/* Returns the task that has just ended, once, or DISK_IDLE. `have` and `error` hold its result. */
disk_task disk_job_collect(disk_job *job);

/* The job must be idle. */
void disk_job_free(disk_job *job);
