#include "swarm/slab.h"

#include "base/bytes.h"
#include "base/memory.h"
#include "base/thread.h"

#define POOL_BYTES (24 * MIB)
/* The allocator would hand larger ones back to the system, to be faulted in again. */
#define SPARE_MIN_BYTES (32 * KIB)

struct slab_pool {
    mutex lock;
    slab *spares; /* the last used first: it is the likeliest to be in a cache */
    size_t spare_bytes, kept_bytes;
};

slab_pool *slab_pool_new(void)
{
    slab_pool *pool = memory_new(1, sizeof *pool);
    mutex_init(&pool->lock);
    return pool;
}

static slab *take_spare(slab_pool *pool)
{
    mutex_lock(&pool->lock);
    slab *spare = pool->spares;
    if (spare) {
        pool->spares = spare->next_spare;
        pool->spare_bytes -= spare->size;
    }
    mutex_unlock(&pool->lock);
    return spare;
}

void slab_pool_trim(slab_pool *pool)
{
    for (slab *spare; (spare = take_spare(pool));)
        free(spare);
}

void slab_pool_free(slab_pool *pool)
{
    slab_pool_trim(pool);
    mutex_destroy(&pool->lock);
    free(pool);
}

slab *slab_new(slab_pool *pool, size_t size)
{
    slab *s = size >= SPARE_MIN_BYTES ? take_spare(pool) : NULL;
    if (!s || s->size != size) {
        free(s);
        s = memory_resize(NULL, 1, sizeof *s + size);
    }
    *s = (slab){.pool = pool, .size = size, .owned = true};
    return s;
}

void slab_disown(slab *s)
{
    mutex_lock(&s->pool->lock);
    s->owned = false;
    bool is_unused = s->keepers == 0;
    mutex_unlock(&s->pool->lock);
    if (is_unused)
        free(s);
}

bool slab_keep(slab *s, size_t keepers)
{
    slab_pool *pool = s->pool;
    mutex_lock(&pool->lock);
    size_t charge = s->keepers ? 0 : s->size;
    bool fits = pool->kept_bytes + charge <= POOL_BYTES;
    if (fits) {
        pool->kept_bytes += charge;
        s->keepers += keepers;
    }
    mutex_unlock(&pool->lock);
    return fits;
}

slab *slab_keep_copy(slab_pool *pool, const uint8_t *bytes, size_t size)
{
    slab *s = memory_resize(NULL, 1, sizeof *s + size);
    *s = (slab){.pool = pool, .size = size, .keepers = 1};
    memcpy(s->bytes, bytes, size);
    mutex_lock(&pool->lock);
    pool->kept_bytes += size;
    mutex_unlock(&pool->lock);
    return s;
}

void slab_let_go(slab *s, size_t keepers)
{
    slab_pool *pool = s->pool;
    mutex_lock(&pool->lock);
    s->keepers -= keepers;
    if (s->keepers == 0)
        pool->kept_bytes -= s->size;
    bool is_unused = s->keepers == 0 && !s->owned;
    bool is_spare = is_unused && s->size >= SPARE_MIN_BYTES &&
                    pool->kept_bytes + pool->spare_bytes + s->size <= POOL_BYTES;
    if (is_spare) {
        s->next_spare = pool->spares;
        pool->spares = s;
        pool->spare_bytes += s->size;
    }
    mutex_unlock(&pool->lock);
    if (is_unused && !is_spare)
        free(s);
}

bool slab_is_kept(slab *s)
{
    mutex_lock(&s->pool->lock);
    bool is_kept = s->keepers > 0;
    mutex_unlock(&s->pool->lock);
    return is_kept;
}
