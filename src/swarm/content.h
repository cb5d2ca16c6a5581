/* Makes a swarm's content, and acts on the verifier's verdicts. */
#pragma once

#include "swarm/roster.h"

content *content_new(swarm *s, bt_metainfo *metainfo, storage *data, const bitfield *have);
void content_free(content *c);

typedef struct {
    block blocks[STORAGE_PARTS_MAX];
    const uint8_t *data[STORAGE_PARTS_MAX];
    size_t count;
    slab *home; /* where all the data lies, or NULL if it cannot stay where it is */
} delivery;

/* Stores blocks that a member sent, as far as they are wanted, and has the pieces that they finish
 * verified. Leaves the wanted ones in `d`. A failure has been reported to the swarm. */
bt_status content_store(swarm *s, member *m, picker_peer *sender, delivery *d, msec now,
                        bt_error *error);
