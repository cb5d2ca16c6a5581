/* Hands the agreed state to a joining node, chunk by chunk as it asks. Numbers are big-endian.
 *
 *     request: version (1 byte), whether only the master may answer (1), stream (8), copy (8),
 *              offset (8); copy 0 asks for a new one
 *     answer:  version (1), copy (8), sequence (8), size (8), SHA-256 of the whole (32), bytes */
#pragma once

#include "base/buffer.h"
#include "tracker/agreed.h"
#include "tracker/cluster/broker.h"

#include <stdatomic.h>

enum {
    COPY_DIGEST_SIZE = 32,
    COPIES_HELD_MAX = 3,
};

/* All zeros is none. */
typedef struct {
    uint64_t id;
    stream_position position;
    uint64_t size;
    uint8_t digest[COPY_DIGEST_SIZE];
    buffer series; /* of batches */
    msec made_at;
    msec used_at;
} copy;

typedef enum {
    COPY_WHOLE,
    COPY_PARTIAL,
    COPY_BROKEN,
    COPY_UNANSWERED,
    COPY_NO_GIVER,
} copy_result;

/* Adds an answer to what has come so far, and checks the whole after the last. */
copy_result copy_add_chunk(copy *c, span answer);

/* Fills `out`, whose series the caller frees whatever the result. Never COPY_PARTIAL. */
copy_result copy_fetch(broker *b, uint64_t stream, bool only_master, const atomic_bool *stopping,
                       copy *out);

/* For one thread. Set the first three, and leave the rest zero. */
typedef struct {
    broker *broker;
    agreed_state *agreed;
    log_source log;
    natsSubscription *requests;
    copy held[COPIES_HELD_MAX];
} copy_giver;

/* Waits briefly for one request, and answers it. False if it could not wait. */
bool copy_give(copy_giver *g, bool is_master);

/* Stops listening until the next copy_give(), and frees what it holds. */
void copy_withdraw(copy_giver *g);
