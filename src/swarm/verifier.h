/* The threads that hash finished pieces, for all torrents.
 *
 * SHA-1 lanes want many pieces at once, so a piece waits for company, but only while more are
 * coming fast. */
#pragma once

#include "base/list.h"
#include "net/reactor.h"
#include "storage/hasher.h"

typedef struct verifier verifier;

/* Runs on a verifier's thread, with its hasher and with no lock held. */
typedef void verifier_task(void *context, hasher *h, const uint32_t *pieces, size_t count);

/* One torrent's place in the queue. */
typedef struct {
    uint32_t piece_length;
    verifier_task *verify;
    void *context;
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
