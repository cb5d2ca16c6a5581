/* The threads that hash finished pieces, for all torrents.
 *
 * SHA-1 lanes want many pieces at once, so a piece waits for company, but only while more are
 * coming fast. */
#pragma once

#include "base/list.h"
#include "net/reactor.h"
#include "storage/storage.h"

typedef struct verifier verifier;

/* Runs on a verifier's thread, with no lock held. If `failure` is set, `good` means nothing. */
typedef void verifier_verdict(void *context, const uint32_t *pieces, const bool *good, size_t count,
                              const bt_error *failure);

/* One torrent's place in the queue. */
typedef struct {
    storage *storage;
    uint32_t piece_length;
    verifier_verdict *verdict;
    void *context;
    atomic_bool cancelled; /* set it to fail all its pieces quickly */
    /* The verifier's own, under its lock. All zeros at first. */
    list in_queue;
    uint32_t *pieces;
    size_t first, count, capacity;
    msec first_at, last_at;
    size_t batches_running;
    bool hurried, draining;
} verifier_client;

/* NULL if no thread can be started. */
verifier *verifier_new(reactor *r);
/* Every client must be drained. */
void verifier_free(verifier *v);

/* `hurry` says that no more are to be waited for. */
void verifier_submit(verifier *v, verifier_client *client, const uint32_t *pieces, size_t count,
                     bool hurry);

/* Whether the verifier is done with the client, which may then be freed. If not, it wakes the
 * reactor when it is. Submit nothing after this. */
bool verifier_drain(verifier *v, verifier_client *client);
