/* One connection, as its worker thread sees it. Nothing here is touched by another thread.
 *
 * exchange.c runs the loop; download.c and upload.c are its two halves, and metadata.c and pex.c
 * its extensions. */
#pragma once

#include "swarm/channel.h"
#include "swarm/content.h"
#include "swarm/pipeline.h"
#include "swarm/request_queue.h"
#include "swarm/roster.h"
#include "swarm/upload.h"

enum {
    ALLOWED_FAST_MAX = 32,
    UPLOAD_QUEUE_MAX = 2000, /* our reqq */
    /* Weights of chatter that costs us more than reading it. */
    CHATTER_LOGGED = 5,
    CHATTER_COSTLY = 200,
};

typedef struct {
    request_queue pending;   /* each is a claim in the picker */
    request_queue withdrawn; /* claims that ended, whose answer may still come */
    bitfield asked;          /* the pieces that we ever asked for */
    uint32_t allowed_fast[ALLOWED_FAST_MAX];
    size_t allowed_fast_count;
    allowance allowance;
    pipeline pipeline;
    bool has_balked; /* it has rejected or dropped a request */
    msec front_since, answered_at;
    msec resume_at;             /* no requests before this */
    unsigned timeouts, rejects; /* since its last block */
    unsigned strays;
    delivery arrivals; /* in the channel's input, to be stored together */
} download;

typedef struct {
    uint8_t *bytes; /* NULL unless it is fetching */
    size_t size;
    bitfield received;
    uint32_t asked; /* pieces, from the first */
    msec deadline;  /* for the next piece; or, between fetches, the earliest next one */
    request_queue owed;
} metadata_exchange;

typedef struct {
    pex_peer *told;
    size_t told_count, told_capacity;
    msec due;
    size_t heard;
    msec heard_since;
} pex_exchange;

typedef struct peer {
    member *member;
    swarm *swarm;
    content *content;  /* NULL while a magnet's peer has come ahead of it */
    picker_peer *seat; /* in the picker */
    log_source log;
    bool tracing;
    channel channel;
    wire_handshake handshake;
    extension_handshake extensions;
    bitfield told; /* the pieces that it knows we have */
    /* Before there is content, messages about pieces are put by. Afterwards the pieces that were
     * on disk must be told one by one. */
    bool has_opened;
    buffer deferred;
    bitfield untold;
    bool has_shown_pieces;
    metadata_exchange metadata;
    pex_exchange pex;
    download download;
    upload upload;
    size_t next_message_size;
    unsigned chatter; /* messages that achieved nothing, lately */
    msec chatter_since;
    msec began_at, now;
    msec wake_at;   /* the end of the next sleep; each step of the loop may lower it */
    bt_error error; /* why it ends */
} peer;

void peer_send(peer *p, wire_message message);
/* Frees `payload`. Sends nothing if `id` is 0, which is a peer's way to refuse an extension. */
void peer_send_extended(peer *p, uint8_t id, buffer *payload);
void peer_trace(const peer *p, const char *verb, const wire_message *message);

static inline void peer_wake_by(peer *p, msec deadline)
{
    p->wake_at = MIN(p->wake_at, deadline);
}

/* Counts a message that achieved nothing, and fails on a flood of them. */
bt_status peer_note_chatter(peer *p, unsigned weight);
/* Takes back the count of messages that we gave cause for. */
void peer_excuse_chatter(peer *p, unsigned weight);

/* How large each of its two buffers may grow. The more peers, the smaller. */
size_t peer_buffer_room(const peer *p);

/* Fails with BT_CANCELLED if another thread has asked it to stop. */
bt_status peer_check_stop(peer *p);
