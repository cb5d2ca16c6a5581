/* The half of a worker that serves blocks. */
#pragma once

#include "base/bucket.h"
#include "swarm/request_queue.h"
#include "swarm/spread.h"

#include <bittorrent/error.h>

typedef struct peer peer;

typedef struct {
    bool unchoked; /* as it was last told */
    request_queue wanted;
    request_queue spare; /* requests that may be held back: see spread.h */
    spread_peer standing;
    /* The last request's piece and kind, which the next one mostly shares. */
    uint32_t judged_piece;
    msec judged_at;
    bool is_spare;
    allowance allowance;
    size_t uncounted; /* payload in the channel's output */
} upload;

void upload_begin(peer *p);
void upload_end(peer *p);

/* Passes on the choker's decision, and reads the next batch of blocks into the channel. */
bt_status upload_step(peer *p);

/* Counts the blocks that the channel has sent. */
void upload_count_sent(peer *p);

bt_status upload_on_interest(peer *p, const wire_message *message);
bt_status upload_on_request(peer *p, const wire_message *message);
bt_status upload_on_cancel(peer *p, const wire_message *message);
