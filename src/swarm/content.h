/* Makes a swarm's content, and acts on the verifier's verdicts. */
#pragma once

#include "swarm/roster.h"

content *content_new(swarm *s, bt_metainfo *metainfo, storage *data, const bitfield *have);
void content_free(content *c);

/* Stores blocks that a member sent, as far as they are wanted, and has the pieces that they finish
 * verified. `count` is at most STORAGE_PARTS_MAX. A failure has been reported to the swarm. */
bt_status content_store(swarm *s, member *m, picker_peer *sender, const block *blocks,
                        const uint8_t *const data[], size_t count, msec now, bt_error *error);
