#include "session/disk_job.h"

#include "base/thread.h"

static bt_status perform(disk_job *job)
{
    if (job->task == DISK_CHECK)
        return storage_open(job->storage, &job->have, &job->progress, &job->error);
    if (job->task == DISK_DELETE)
        return storage_delete(job->storage, &job->error);
    bt_status status = job->task == DISK_FINISH ? storage_finish(job->storage, &job->error) : BT_OK;
    if (status == BT_OK)
        status = storage_save(job->storage, &job->have, job->task != DISK_SAVE, job->deadline,
                              &job->error);
    if (job->task == DISK_PUT_AWAY)
        storage_close(job->storage);
    return status;
}

static void *run(void *argument)
{
    disk_job *job = argument;
    job->error.status = perform(job);
    job->done = true;
    reactor_wake(job->reactor);
    return NULL;
}

void disk_job_start(disk_job *job, disk_task task, bitfield have, msec deadline)
{
    bitfield_free(&job->have);
    job->task = task;
    job->have = have;
    job->deadline = deadline;
    job->progress.checked_bytes = 0;
    job->progress.cancelled = false;
    job->done = false;
    job->has_thread = thread_start(&job->thread, "disk", run, job);
    /* Better late announces than lost state. */
    if (!job->has_thread)
        run(job);
}

disk_task disk_job_collect(disk_job *job)
{
    disk_task task = job->task;
    if (task == DISK_IDLE || !job->done)
        return DISK_IDLE;
    if (job->has_thread)
        thread_join(job->thread);
    job->task = DISK_IDLE;
    return task;
}

void disk_job_free(disk_job *job)
{
    bitfield_free(&job->have);
}
