/* What a node of a cluster needs of a registry. It has two: one answers announces, and the other
 * holds only what the stream has told. */
#pragma once

#include "tracker/change_pack.h"
#include "tracker/registry.h"

typedef enum {
    REGISTRY_ALONE,
    /* Reports completions instead of counting them, and stops of peers that it does not know. */
    REGISTRY_ANSWERING,
    /* Stores times exactly, so that every node's rows are the same. */
    REGISTRY_AGREED,
} registry_role;

/* Call it before another thread has the registry. */
void registry_set_role(registry *r, registry_role role);

/* Visits the totals, then each torrent and its peers. It holds the lock throughout, so it is not
 * for a registry that answers. */
void registry_visit(registry *r, change_visitor *visit, void *context);

/* Removes everything, by way of the backlog. There is no list. */
void registry_clear(registry *r);

/* Describes the torrent as a CHANGE_TORRENT. False, with zero counts, if it is not known. */
bool registry_describe_torrent(registry *r, const uint8_t *info_hash, change *out);

/* These two leave the backlog alone. */
void registry_forget_completions(registry *r, const uint8_t *info_hash);

/* Makes its peers those of `model`, but for any in the backlog. Nothing may alter `model`. */
void registry_prune(registry *r, const registry *model);
