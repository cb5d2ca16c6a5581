/* How batches alter the agreed state, and through it what a node answers with.
 *
 * - A batch that was applied before does nothing.
 * - The later state of a peer wins, and one from before the peer left is dropped. Within one
 *   millisecond, the stream's order decides.
 * - A completion adds one, once for each peer and torrent, whichever nodes report it.
 * - A torrent goes only if it has no peers, and its remover knew of all its completions.
 *
 * Nothing that is merged enters the answering registry's backlog. Only one thread may merge. */
#pragma once

#include "tracker/agreed.h"
#include "tracker/cluster/batch.h"

typedef struct {
    agreed_state *agreed;
    registry *answering;
    history *shown;
} merge_target;

/* Moves to `sequence`. `b` is NULL for a message that is skipped. */
void merge_batch(const merge_target *t, const batch *b, uint64_t sequence);

typedef enum {
    EXPORT_COUNTS, /* completions and history, which merge by taking the greater */
    EXPORT_PEERS,  /* and the peers */
    EXPORT_ALL,    /* and the ledger */
} export_depth;

/* Appends the agreed state as a series of batches, and returns its position. Any thread may. */
stream_position merge_export(agreed_state *a, export_depth depth, buffer *series);

/* Replaces the agreed state, though the history only grows. The answering registry keeps its other
 * peers until merge_prune(). Returns false, with nothing changed, if the series is malformed. */
bool merge_replace(const merge_target *t, span series, stream_position position);

/* Keeps the state, and takes it to be that of `position`. */
void merge_skip_to(const merge_target *t, stream_position position);

/* Undoes what in the answering registry is neither agreed nor waiting to be sent. */
void merge_prune(const merge_target *t);
