/* Gathers pieces in memory, so that a verifier can hash and write each one whole while the worker
 * goes on receiving.
 *
 * A piece that is too large, or that begins while the memory is used up, is not taken: its blocks
 * are written as they come and hashed from the files. Any thread may use a stash. */
#pragma once

#include "proto/wire.h"

#include <bittorrent/metainfo.h>

/* A session's memory for this, which is bounded. */
typedef struct stash_pool stash_pool;

stash_pool *stash_pool_new(void);
void stash_pool_free(stash_pool *pool);

/* One torrent's copies. */
typedef struct stash stash;

stash *stash_new(stash_pool *pool, const bt_metainfo_facts *facts);
void stash_free(stash *s);

/* Returns whether it took the block. It takes all of a piece's blocks, or none. */
bool stash_put(stash *s, block b, const uint8_t *data);

/* These pieces are whole, and about to go to a verifier. */
void stash_seal(stash *s, const uint32_t *pieces, size_t count);

/* Waits while the verifiers are far behind with sealed pieces. */
void stash_await_room(stash *s);

/* The copy of a whole piece, or NULL. It lasts until stash_drop(). */
const uint8_t *stash_get(stash *s, uint32_t piece);

/* Call it for every piece that was hashed, before it can be fetched again. */
void stash_drop(stash *s, uint32_t piece);

/* Gives the pool's spare memory back to the system. For the end of a download. */
void stash_trim(stash *s);
