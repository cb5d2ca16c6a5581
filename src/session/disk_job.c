#include "session/disk_job.h"

#include "base/memory.h"
#include "base/thread.h"

enum {
    THREADS_MAX = 16,
    CHECK_THREADS_MAX = 8, /* a check may take minutes, and must hold up no save */
};

struct disk_pool {
    reactor *reactor;
    /* The main thread's. */
    pthread_t threads[THREADS_MAX];
    size_t thread_count;
    size_t jobs; /* started, and not yet collected */

    mutex lock; /* guards the rest */
    condition changed;
    list queue; /* checks come last */
    size_t checks;
    bool closing;
};

static bt_status perform(disk_job *job)
{
    if (job->task == DISK_CHECK)
        return storage_open(job->storage, &job->have, &job->progress, &job->error);
    if (job->task == DISK_DELETE)
        return storage_delete(job->storage, &job->error);
    if (job->task == DISK_FLUSH_AHEAD)
        return storage_flush_ahead(job->storage, job->deadline, &job->error);
    bt_status status = job->task == DISK_FINISH ? storage_finish(job->storage, &job->error) : BT_OK;
    if (status == BT_OK)
        status = storage_save(job->storage, &job->have, job->task != DISK_SAVE, job->deadline,
                              &job->error);
    if (job->task == DISK_PUT_AWAY)
        storage_close(job->storage);
    return status;
}

static void carry_out(disk_pool *pool, disk_job *job)
{
    job->error.status = perform(job);
    job->done = true;
    reactor_wake(pool->reactor);
}

/* The lock is held. */
static disk_job *take_job(disk_pool *pool)
{
    disk_job *job =
        list_is_empty(&pool->queue) ? NULL : LIST_ITEM(pool->queue.next, disk_job, in_queue);
    if (!job || (job->task == DISK_CHECK && pool->checks == CHECK_THREADS_MAX))
        return NULL;
    list_remove(&job->in_queue);
    return job;
}

static void *run(void *argument)
{
    disk_pool *pool = argument;
    mutex_lock(&pool->lock);
    while (!pool->closing) {
        disk_job *job = take_job(pool);
        if (!job) {
            condition_wait(&pool->changed, &pool->lock, NEVER);
            continue;
        }
        size_t is_check = job->task == DISK_CHECK;
        pool->checks += is_check;
        mutex_unlock(&pool->lock);
        carry_out(pool, job);
        mutex_lock(&pool->lock);
        pool->checks -= is_check;
    }
    mutex_unlock(&pool->lock);
    return NULL;
}

disk_pool *disk_pool_new(reactor *r)
{
    disk_pool *pool = memory_new(1, sizeof *pool);
    pool->reactor = r;
    mutex_init(&pool->lock);
    condition_init(&pool->changed);
    list_init(&pool->queue);
    return pool;
}

void disk_pool_free(disk_pool *pool)
{
    mutex_lock(&pool->lock);
    pool->closing = true;
    condition_broadcast(&pool->changed);
    mutex_unlock(&pool->lock);
    for (size_t i = 0; i < pool->thread_count; i++)
        thread_join(pool->threads[i]);
    condition_destroy(&pool->changed);
    mutex_destroy(&pool->lock);
    free(pool);
}

static void submit(disk_pool *pool, disk_job *job)
{
    if (++pool->jobs > pool->thread_count && pool->thread_count < THREADS_MAX &&
        thread_start(&pool->threads[pool->thread_count], "disk", run, pool))
        pool->thread_count++;
    /* Better late announces than lost state. */
    if (pool->thread_count == 0) {
        carry_out(pool, job);
        return;
    }
    mutex_lock(&pool->lock);
    list_insert_before(job->task == DISK_CHECK ? &pool->queue : pool->queue.next, &job->in_queue);
    mutex_unlock(&pool->lock);
    condition_signal(&pool->changed);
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
    submit(job->pool, job);
}

disk_task disk_job_collect(disk_job *job)
{
    disk_task task = job->task;
    if (task == DISK_IDLE || !job->done)
        return DISK_IDLE;
    job->pool->jobs--;
    job->task = DISK_IDLE;
    return task;
}

void disk_job_free(disk_job *job)
{
    bitfield_free(&job->have);
}
