#include "swarm/metadata.h"

#include "base/error.h"
#include "base/memory.h"
#include "hash/sha1.h"
#include "proto/metadata_message.h"
#include "proto/metainfo.h"

/* The rest of a .torrent file must fit beside it. */
#define METADATA_BYTES_MAX (METAINFO_BYTES_MAX - 4 * MIB)
/* Of all one torrent's unfinished copies. */
#define HELD_BYTES_MAX (2 * METAINFO_BYTES_MAX)
#define PIPELINE_PIECES 32
#define ANSWER_TIMEOUT_MS (10 * SECOND_MS)
#define RETRY_MS (5 * SECOND_MS)
#define HEAD_START_MS ((msec)500)
#define LOOK_AGAIN_MS ((msec)100)
#define OWED_MAX 1024
#define UNSENT_MAX (128 * KIB)

static void send_message(peer *p, metadata_message message)
{
    buffer payload = buffer_make(METADATA_PIECE_SIZE + KIB);
    metadata_message_put(&payload, &message);
    peer_send_extended(p, p->extensions.metadata_id, &payload);
}

static size_t piece_size(size_t total_size, uint32_t piece)
{
    return MIN(METADATA_PIECE_SIZE, total_size - (size_t)piece * METADATA_PIECE_SIZE);
}

static uint32_t piece_count(size_t total_size)
{
    return (uint32_t)((total_size + METADATA_PIECE_SIZE - 1) / METADATA_PIECE_SIZE);
}

/* Fetching */

static void end_fetch(peer *p)
{
    metadata_exchange *x = &p->metadata;
    if (!x->bytes)
        return;
    p->swarm->metadata_held -= (size_t)x->received.count * METADATA_PIECE_SIZE;
    p->swarm->metadata_fetchers--;
    free(x->bytes);
    x->bytes = NULL;
    bitfield_free(&x->received);
}

static void give_up(peer *p, const char *why)
{
    log_write(&p->log, BT_LOG_DETAIL, "no metadata for now: %s", why);
    end_fetch(p);
    p->metadata.deadline = p->now + RETRY_MS;
}

static bool begin_fetch(peer *p)
{
    metadata_exchange *x = &p->metadata;
    swarm *s = p->swarm;
    msec last_start = s->metadata_started_at;
    if (p->now < x->deadline || (s->metadata_fetchers > 0 && p->now < last_start + HEAD_START_MS) ||
        !atomic_compare_exchange_strong(&s->metadata_started_at, &last_start, p->now)) {
        peer_wake_by(p, MAX(x->deadline, p->now + LOOK_AGAIN_MS));
        return false;
    }
    s->metadata_fetchers++;
    x->size = p->extensions.metadata_size;
    /* Pages that are never written cost nothing, whatever size the peer claims. */
    x->bytes = memory_resize(NULL, x->size, 1);
    x->received = bitfield_make(piece_count(x->size));
    x->asked = 0;
    x->deadline = p->now + ANSWER_TIMEOUT_MS;
    log_write(&p->log, BT_LOG_DETAIL, "asking for the metadata (%zu bytes)", x->size);
    return true;
}

static void fetch(peer *p)
{
    metadata_exchange *x = &p->metadata;
    size_t offered = p->extensions.metadata_id ? p->extensions.metadata_size : 0;
    bool wanted = p->swarm->lacks_metadata && offered > 0 && offered <= METADATA_BYTES_MAX;
    if (!p->content)
        p->member->interesting = wanted;
    if (!wanted)
        end_fetch(p);
    else if (x->bytes && p->now >= x->deadline)
        give_up(p, "it does not answer");
    if (!wanted || (!x->bytes && !begin_fetch(p)))
        return;
    for (; x->asked < MIN(x->received.size, x->received.count + PIPELINE_PIECES); x->asked++)
        send_message(p, (metadata_message){.type = METADATA_REQUEST, .piece = x->asked});
    peer_wake_by(p, x->deadline);
}

static bt_status finish_fetch(peer *p)
{
    metadata_exchange *x = &p->metadata;
    uint8_t digest[SHA1_SIZE];
    sha1_digest((span){x->bytes, x->size}, digest);
    bool right = memcmp(digest, p->swarm->info_hash, SHA1_SIZE) == 0;
    if (right)
        roster_hand_in_metadata(p->swarm, (span){x->bytes, x->size});
    else
        roster_forbid(p->swarm, p->member);
    end_fetch(p);
    return right ? BT_OK : error_set(&p->error, BT_PROTOCOL, "sent metadata with the wrong hash");
}

static bt_status take_data(peer *p, const metadata_message *message)
{
    metadata_exchange *x = &p->metadata;
    /* It may answer a fetch that was given up. */
    if (!x->bytes || message->piece >= x->asked || bitfield_get(&x->received, message->piece))
        return peer_note_chatter(p, METADATA_PIECE_SIZE / KIB);
    if (message->data.size != piece_size(x->size, message->piece))
        return error_set(&p->error, BT_PROTOCOL, "sent a metadata piece of the wrong length");
    if (p->swarm->metadata_held >= HELD_BYTES_MAX) {
        give_up(p, "other peers' copies take all the room");
        return BT_OK;
    }
    p->swarm->metadata_held += METADATA_PIECE_SIZE;
    bitfield_put(&x->received, message->piece, true);
    memcpy(x->bytes + (size_t)message->piece * METADATA_PIECE_SIZE, message->data.data,
           message->data.size);
    x->deadline = p->now + ANSWER_TIMEOUT_MS;
    p->member->received_at = p->now;
    p->swarm->received_at = p->now;
    return bitfield_is_full(&x->received) ? finish_fetch(p) : BT_OK;
}

/* Serving */

static bt_status take_request(peer *p, uint32_t piece)
{
    metadata_exchange *x = &p->metadata;
    size_t size = p->content ? metainfo_info_bytes(p->content->metainfo).size : 0;
    if (piece < piece_count(size) && x->owed.count < OWED_MAX) {
        request_queue_push(&x->owed, (block){.piece = piece}, p->now);
        return BT_OK;
    }
    send_message(p, (metadata_message){.type = METADATA_REJECT, .piece = piece});
    return peer_note_chatter(p, 1);
}

static void serve(peer *p)
{
    request_queue *owed = &p->metadata.owed;
    allowance *limit = &p->upload.allowance;
    while (owed->count > 0 && !p->channel.is_backed_up) {
        span info = metainfo_info_bytes(p->content->metainfo);
        size_t size = piece_size(info.size, request_queue_at(owed, 0)->block.piece);
        if (channel_unsent(&p->channel) > UNSENT_MAX || !allowance_available(limit, size, p->now)) {
            peer_wake_by(p, limit->ready_at);
            return;
        }
        allowance_spend(limit, size);
        uint32_t piece = request_queue_pop(owed).block.piece;
        span data = {info.data + (size_t)piece * METADATA_PIECE_SIZE, size};
        send_message(p, (metadata_message){METADATA_DATA, piece, (uint32_t)info.size, data});
    }
}

void metadata_step(peer *p)
{
    fetch(p);
    serve(p);
}

bt_status metadata_on_message(peer *p, span payload)
{
    metadata_message message;
    if (!metadata_message_parse(payload, &message))
        return peer_note_chatter(p, 1 + (unsigned)(payload.size / KIB));
    if (message.type == METADATA_REQUEST)
        return take_request(p, message.piece);
    if (message.type == METADATA_DATA)
        return take_data(p, &message);
    if (p->metadata.bytes)
        give_up(p, "it refused");
    return peer_note_chatter(p, 1);
}

void metadata_end(peer *p)
{
    end_fetch(p);
    request_queue_free(&p->metadata.owed);
}
