#include "storage/file_cache.h"

#include "base/memory.h"
#include "base/thread.h"

#include <sys/queue.h>
#include <unistd.h>

struct cached_file {
    int fd;
    /* Guarded by the cache's lock. */
    unsigned borrowers;
    file_slot *slot; /* NULL once forgotten */
    TAILQ_ENTRY(cached_file) link;
};

struct file_cache {
    size_t capacity;
    mutex lock; /* guards the rest, and every slot */
    size_t idle_count;
    TAILQ_HEAD(, cached_file) idle; /* the longest idle first */
};

file_cache *file_cache_new(size_t capacity)
{
    file_cache *cache = memory_new(1, sizeof *cache);
    cache->capacity = capacity;
    mutex_init(&cache->lock);
    TAILQ_INIT(&cache->idle);
    return cache;
}

void file_cache_free(file_cache *cache)
{
    if (!cache)
        return;
    mutex_destroy(&cache->lock);
    free(cache);
}

/* Closing can wait for the disk, so it happens outside the lock. */
static void discard(cached_file *file)
{
    if (file)
        close(file->fd);
    free(file);
}

static void leave_idle_list(file_cache *cache, cached_file *file)
{
    TAILQ_REMOVE(&cache->idle, file, link);
    cache->idle_count--;
}

/* Parts a file from its slot, and returns it if it is the caller's to discard. */
static cached_file *detach(file_cache *cache, cached_file *file)
{
    if (!file)
        return NULL;
    file->slot->open = NULL;
    file->slot = NULL;
    if (file->borrowers > 0)
        return NULL;
    leave_idle_list(cache, file);
    return file;
}

cached_file *file_cache_borrow(file_cache *cache, file_slot *slot)
{
    mutex_lock(&cache->lock);
    cached_file *file = slot->open;
    if (file && file->borrowers++ == 0)
        leave_idle_list(cache, file);
    mutex_unlock(&cache->lock);
    return file;
}

cached_file *file_cache_adopt(file_cache *cache, file_slot *slot, int fd)
{
    cached_file *file = memory_new(1, sizeof *file);
    *file = (cached_file){.fd = fd, .borrowers = 1, .slot = slot};
    mutex_lock(&cache->lock);
    cached_file *rival = detach(cache, slot->open);
    slot->open = file;
    mutex_unlock(&cache->lock);
    discard(rival);
    return file;
}

static cached_file *take_back(file_cache *cache, cached_file *file)
{
    if (--file->borrowers > 0)
        return NULL;
    if (!file->slot)
        return file;
    TAILQ_INSERT_TAIL(&cache->idle, file, link);
    return ++cache->idle_count > cache->capacity ? detach(cache, TAILQ_FIRST(&cache->idle)) : NULL;
}

void file_cache_return(file_cache *cache, cached_file *file)
{
    mutex_lock(&cache->lock);
    cached_file *spare = take_back(cache, file);
    mutex_unlock(&cache->lock);
    discard(spare);
}

void file_cache_forget(file_cache *cache, file_slot *slot)
{
    mutex_lock(&cache->lock);
    cached_file *spare = detach(cache, slot->open);
    mutex_unlock(&cache->lock);
    discard(spare);
}

bool file_cache_shed(file_cache *cache)
{
    mutex_lock(&cache->lock);
    cached_file *spare = detach(cache, TAILQ_FIRST(&cache->idle));
    mutex_unlock(&cache->lock);
    bool found = spare != NULL;
    discard(spare);
    return found;
}

int cached_file_descriptor(const cached_file *file)
{
    return file->fd;
}
