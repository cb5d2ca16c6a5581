/* The cluster's stream of batches. It is read by sequence number, with no consumer, so a restart of
 * the brokers leaves nothing to set up again. Each call may wait a few times BROKER_WAIT_MS.
 *
 * Its subject holds an id that its creator drew, which tells it from an earlier one of its name. */
#pragma once

#include "base/bytes.h"
#include "tracker/cluster/broker.h"
#include "tracker/ledger.h"

typedef struct {
    uint64_t id;
    uint64_t first; /* the oldest sequence number that it still has, or will have */
    uint64_t last;
} stream_extent;

/* Creates it if it is absent. */
bool stream_inspect(broker *b, uint64_t bytes_max, stream_extent *out);

/* Returns its sequence number once a majority has it. After 0 it may or may not be there. */
uint64_t stream_append(broker *b, uint64_t id, span bytes);

typedef enum {
    STREAM_FOUND, /* the caller destroys the message */
    STREAM_ABSENT,
    STREAM_FAILED,
} stream_result;

stream_result stream_read(broker *b, stream_position position, natsMsg **out);

static inline span stream_bytes_of(const natsMsg *message)
{
    return (span){(const uint8_t *)natsMsg_GetData(message),
                  (size_t)natsMsg_GetDataLength(message)};
}
