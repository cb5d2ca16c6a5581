/* Changes as bytes, about 50 for a peer. This is a stored format: a run begins with its version.
 *
 * Each change is a byte of kind and flags, the info hash unless it repeats the one before, and the
 * fields of its kind. Numbers take seven bits a byte, lowest first. */
#pragma once

#include "base/buffer.h"
#include "tracker/change.h"

/* All zeros is an empty run. */
typedef struct {
    buffer bytes;
    size_t count;
    uint8_t last_hash[TRACKER_HASH_SIZE];
} change_pack;

void change_pack_add(change_pack *pack, const change *c);

/* Leaves it empty and fit for use. */
void change_pack_free(change_pack *pack);

typedef void change_visitor(void *context, const change *c);

/* Returns false at the first thing that is malformed, having visited the changes before it. */
bool change_pack_read(span bytes, change_visitor *visit, void *context);
