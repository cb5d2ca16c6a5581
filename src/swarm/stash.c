#include "swarm/stash.h"

#include "base/bitfield.h"
#include "base/memory.h"
#include "base/thread.h"

#define POOL_BYTES (24 * MIB)
/* The pool must hold a batch for the lanes, and the next one as it arrives. */
#define PIECE_LENGTH_MAX MIB
/* Enough to keep the verifiers busy, and little enough to stay in the last-level cache. */
#define BACKLOG_PIECES 32
#define BACKLOG_MIN_BYTES (4 * MIB)
#define BACKLOG_MAX_BYTES (16 * MIB)

typedef struct copy {
    struct copy *next_spare;
    size_t size;
    bool sealed;
    uint8_t bytes[];
} copy;

struct stash_pool {
    mutex lock;   /* guards the pool and every stash in it */
    copy *spares; /* the last used first: it is the likeliest to be in a cache */
    size_t bytes; /* spare or in use */
    size_t sealed_bytes;
    condition relieved;
};

struct stash {
    stash_pool *pool;
    uint32_t piece_length;
    bitfield begun; /* pieces with a block, copied or not */
    copy **copies;  /* by piece; NULL for a torrent whose pieces are too large */
};

stash_pool *stash_pool_new(void)
{
    stash_pool *pool = memory_new(1, sizeof *pool);
    mutex_init(&pool->lock);
    condition_init(&pool->relieved);
    return pool;
}

static void free_spare(stash_pool *pool)
{
    copy *spare = pool->spares;
    pool->spares = spare->next_spare;
    pool->bytes -= spare->size;
    free(spare);
}

void stash_pool_free(stash_pool *pool)
{
    condition_destroy(&pool->relieved);
    mutex_destroy(&pool->lock);
    free(pool);
}

static copy *take_copy(stash_pool *pool, size_t size)
{
    while (pool->spares && pool->spares->size != size)
        free_spare(pool);
    copy *c = pool->spares;
    if (c) {
        pool->spares = c->next_spare;
    } else if (pool->bytes + size <= POOL_BYTES) {
        c = memory_resize(NULL, 1, sizeof *c + size);
        *c = (copy){.size = size};
        pool->bytes += size;
    }
    return c;
}

stash *stash_new(stash_pool *pool, const bt_metainfo_facts *facts)
{
    stash *s = memory_new(1, sizeof *s);
    s->pool = pool;
    s->piece_length = facts->piece_length;
    if (facts->piece_length <= PIECE_LENGTH_MAX) {
        s->begun = bitfield_make(facts->piece_count);
        s->copies = memory_new(facts->piece_count, sizeof(copy *));
    }
    return s;
}

void stash_free(stash *s)
{
    for (uint32_t piece = 0; s->begun.count > 0; piece++)
        if (bitfield_get(&s->begun, piece))
            stash_drop(s, piece);
    stash_trim(s);
    bitfield_free(&s->begun);
    free(s->copies);
    free(s);
}

bool stash_put(stash *s, block b, const uint8_t *data)
{
    if (!s->copies)
        return false;
    mutex_lock(&s->pool->lock);
    if (bitfield_put(&s->begun, b.piece, true))
        s->copies[b.piece] = take_copy(s->pool, s->piece_length);
    copy *c = s->copies[b.piece];
    mutex_unlock(&s->pool->lock);
    if (c)
        memcpy(c->bytes + b.begin, data, b.length);
    return c != NULL;
}

void stash_seal(stash *s, const uint32_t *pieces, size_t count)
{
    mutex_lock(&s->pool->lock);
    for (size_t i = 0; s->copies && i < count; i++) {
        copy *c = s->copies[pieces[i]];
        if (c) {
            c->sealed = true;
            s->pool->sealed_bytes += c->size;
        }
    }
    mutex_unlock(&s->pool->lock);
}

void stash_await_room(stash *s)
{
    size_t backlog =
        MIN(MAX(BACKLOG_PIECES * (size_t)s->piece_length, BACKLOG_MIN_BYTES), BACKLOG_MAX_BYTES);
    mutex_lock(&s->pool->lock);
    while (s->copies && s->pool->sealed_bytes > backlog)
        condition_wait(&s->pool->relieved, &s->pool->lock, NEVER);
    mutex_unlock(&s->pool->lock);
}

const uint8_t *stash_get(stash *s, uint32_t piece)
{
    mutex_lock(&s->pool->lock);
    const copy *c = s->copies ? s->copies[piece] : NULL;
    mutex_unlock(&s->pool->lock);
    return c ? c->bytes : NULL;
}

void stash_drop(stash *s, uint32_t piece)
{
    if (!s->copies)
        return;
    mutex_lock(&s->pool->lock);
    bitfield_put(&s->begun, piece, false);
    copy *c = s->copies[piece];
    s->copies[piece] = NULL;
    if (c) {
        s->pool->sealed_bytes -= c->sealed ? c->size : 0;
        c->sealed = false;
        condition_broadcast(&s->pool->relieved);
        c->next_spare = s->pool->spares;
        s->pool->spares = c;
    }
    mutex_unlock(&s->pool->lock);
}

void stash_trim(stash *s)
{
    mutex_lock(&s->pool->lock);
    while (s->pool->spares)
        free_spare(s->pool);
    mutex_unlock(&s->pool->lock);
}
