/* A connection's receive buffer, in which blocks may stay until they are hashed and written. That
 * spares copying every byte of a download.
 *
 * Its owner only appends to a slab while others keep parts of it. Any thread may call these. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A session's memory for kept slabs, which is bounded. */
typedef struct slab_pool slab_pool;

slab_pool *slab_pool_new(void);
/* Every slab must be gone. */
void slab_pool_free(slab_pool *pool);

/* Gives spare memory back to the system. For the end of a download. */
void slab_pool_trim(slab_pool *pool);

typedef struct slab {
    slab_pool *pool;
    size_t size;
    /* Under the pool's lock. */
    struct slab *next_spare;
    size_t keepers;
    bool owned;

    uint8_t bytes[];
} slab;

/* The caller owns it. It goes when it is neither owned nor kept. */
slab *slab_new(slab_pool *pool, size_t size);
void slab_disown(slab *s);

/* Adds keepers, unless the pool is used up. Only the owner may call it. */
bool slab_keep(slab *s, size_t keepers);
/* A slab of just these bytes, with one keeper and no owner. It is given even if the pool is used
 * up, so the bytes must come from a kept slab, and the caller must let go of that. */
slab *slab_keep_copy(slab_pool *pool, const uint8_t *bytes, size_t size);
void slab_let_go(slab *s, size_t keepers);
bool slab_is_kept(slab *s);
