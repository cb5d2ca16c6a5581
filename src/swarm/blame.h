/* Finds out who sent corrupt data.
 *
 * A bad piece from one sender proves that sender guilty. Of a bad piece from several we keep each
 * block's sender and hash; when the piece is good at last, the blocks that differ name the guilty.
 * Any thread may call these; they read the piece back from storage. */
#pragma once

#include "storage/storage.h"

typedef struct blame blame;

typedef void blame_found(void *context, uint32_t sender, uint32_t piece);

blame *blame_new(const bt_metainfo_facts *facts, storage *s, blame_found *found, void *context);
void blame_free(blame *b);

/* `senders` has one entry a block. Call it before the piece is fetched again. */
void blame_bad_piece(blame *b, uint32_t piece, const uint32_t *senders, size_t count);

/* Cheap unless the piece was bad before. */
void blame_good_piece(blame *b, uint32_t piece);
