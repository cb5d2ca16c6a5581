/* Notes where a torrent's received blocks lie in memory, so that a verifier can hash and write
 * each piece whole while the worker goes on receiving.
 *
 * Blocks of large pieces, those from web seeds and those that come while the memory is used up are
 * written at once instead, and hashed from the files. Any thread may use a stash. */
#pragma once

#include "proto/wire.h"
#include "storage/lane_reader.h"
#include "swarm/slab.h"

#include <bittorrent/metainfo.h>

typedef struct stash stash;

/* `facts` must outlive it. */
stash *stash_new(const bt_metainfo_facts *facts);
void stash_free(stash *s);

/* Takes all of these blocks, whose data lies in `home`, or none. */
bool stash_put(stash *s, const block *blocks, const uint8_t *const data[], size_t count,
               slab *home);

/* These pieces are whole, and about to go to a verifier. */
void stash_seal(stash *s, const uint32_t *pieces, size_t count);

/* Waits while the verifiers are far behind with sealed pieces. */
void stash_await_room(stash *s);

/* Call it now and then. The blocks of pieces that have been unfinished since the last call move out
 * of their slabs, or a few stranded blocks would pin the whole pool. */
void stash_compact(stash *s);

/* What it holds of a whole piece. That lasts until stash_drop(). */
piece_copy stash_get(stash *s, uint32_t piece);

/* Call it for every piece that was hashed, before it can be fetched again. */
void stash_drop(stash *s, const uint32_t *pieces, size_t count);
