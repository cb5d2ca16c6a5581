#include "swarm/upload.h"

#include "base/error.h"
#include "proto/metainfo.h"
#include "swarm/peer.h"

/* BiglyBT ignores reqq, and sends up to 2048. */
#define QUEUE_SLACK 100

void upload_begin(peer *p)
{
    p->upload.allowance =
        (allowance){.buckets = {&p->swarm->commons->upload_limit, &p->swarm->upload_limit}};
}

void upload_end(peer *p)
{
    spread_withdraw_promises(&p->swarm->spread, p->member->account);
    request_queue_free(&p->upload.wanted);
    request_queue_free(&p->upload.spare);
}

/* Without BEP 6, silence is the refusal. */
static void refuse(peer *p, block b)
{
    if (p->handshake.fast)
        peer_send(p, (wire_message){.type = WIRE_REJECT, .block = b});
}

static void follow_choker(peer *p)
{
    upload *u = &p->upload;
    bool unchoked = p->member->unchoked;
    if (unchoked == u->unchoked)
        return;
    u->unchoked = unchoked;
    log_write(&p->log, BT_LOG_DETAIL, unchoked ? "we unchoked it" : "we choked it");
    peer_send(p, (wire_message){.type = unchoked ? WIRE_UNCHOKE : WIRE_CHOKE});
    if (unchoked)
        return;
    spread_withdraw_promises(&p->swarm->spread, p->member->account);
    while (u->wanted.count > 0)
        refuse(p, request_queue_pop(&u->wanted).block);
    while (u->spare.count > 0)
        refuse(p, request_queue_pop(&u->spare).block);
}

static uint64_t offset_of(const peer *p, const request_queue *queue, size_t place)
{
    block b = request_queue_at(queue, place)->block;
    return metainfo_piece_offset(p->content->facts, b.piece) + b.begin;
}

/* How many requests from the front are one run of the torrent within `room`, and its size. The
 * first is always taken. */
static size_t measure_run(const peer *p, const request_queue *queue, size_t room, size_t *bytes)
{
    size_t count = 0;
    *bytes = 0;
    for (; count < MIN(queue->count, STORAGE_PARTS_MAX); count++) {
        size_t length = request_queue_at(queue, count)->block.length;
        if (count > 0 && (*bytes + length > room ||
                          offset_of(p, queue, count) != offset_of(p, queue, 0) + *bytes))
            break;
        *bytes += length;
    }
    return count;
}

/* One read puts each block of a run straight behind its header in the output. */
static bt_status serve_run(peer *p, request_queue *queue, size_t room)
{
    upload *u = &p->upload;
    buffer *output = &p->channel.output;
    size_t bytes;
    size_t count = measure_run(p, queue, room, &bytes);
    uint64_t offset = offset_of(p, queue, 0);
    size_t size_before = output->size;
    uint8_t *at = buffer_extend(output, bytes + count * WIRE_PIECE_HEADER_SIZE);
    if (!at)
        return error_set(&p->error, BT_PROTOCOL, "does not read what we send");

    struct iovec parts[STORAGE_PARTS_MAX];
    for (size_t i = 0; i < count; i++) {
        block b = request_queue_pop(queue).block;
        peer_trace(p, "sent", &(wire_message){.type = WIRE_PIECE, .block = b});
        wire_frame_piece(at, b);
        parts[i] = (struct iovec){at + WIRE_PIECE_HEADER_SIZE, b.length};
        at += WIRE_PIECE_HEADER_SIZE + b.length;
    }
    if (storage_read(p->content->storage, offset, parts, count, &p->error) != BT_OK) {
        output->size = size_before;
        roster_fail(p->swarm, &p->error);
        return p->error.status;
    }
    allowance_spend(&u->allowance, bytes);
    u->uncounted += bytes;
    return BT_OK;
}

/* A leecher's upload is its means of payment, and is not held back. */
static bool is_spare_copy(peer *p, uint32_t piece)
{
    upload *u = &p->upload;
    if (!p->swarm->complete)
        return false;
    if (piece != u->judged_piece || p->now != u->judged_at) {
        u->judged_piece = piece;
        u->judged_at = p->now;
        u->is_spare = picker_holders(p->content->picker, piece) > 0 ||
                      !spread_promise_piece(&p->swarm->spread, piece, p->member->account, p->now);
    }
    return u->is_spare;
}

/* A spare copy becomes the first when the peer that had the piece, or was to get it, has gone. */
static void promote_spare_requests(peer *p)
{
    upload *u = &p->upload;
    while (u->spare.count > 0 && !is_spare_copy(p, request_queue_at(&u->spare, 0)->block.piece))
        request_queue_push(&u->wanted, request_queue_pop(&u->spare).block, p->now);
}

/* The queue with the oldest request that may be served now, or NULL. */
static request_queue *next_queue(peer *p)
{
    upload *u = &p->upload;
    promote_spare_requests(p);
    request_queue *wanted = u->wanted.count > 0 ? &u->wanted : NULL;
    if (u->spare.count == 0)
        return wanted;
    const request *oldest = request_queue_at(&u->spare, 0);
    if (wanted && request_queue_at(wanted, 0)->made_at < oldest->made_at)
        return wanted;
    msec held_until = spread_hold_until(&p->swarm->spread, &u->standing, oldest, p->now);
    if (held_until <= p->now)
        return &u->spare;
    peer_wake_by(p, held_until);
    /* Our hold is no idleness of the peer's. */
    if (p->member->served_at < held_until)
        p->member->served_at = held_until;
    return wanted;
}

bt_status upload_step(peer *p)
{
    upload *u = &p->upload;
    follow_choker(p);
    if (u->wanted.count + u->spare.count == 0)
        return BT_OK;
    spread_note_progress(&u->standing,
                         (uint64_t)p->member->pieces * p->content->facts->piece_length,
                         p->member->uploaded, p->now);
    /* One batch at a time: what is still in the queue can be cancelled. */
    if (u->uncounted > 0 || p->channel.is_backed_up)
        return BT_OK;
    size_t room = peer_buffer_room(p);
    bt_status status = BT_OK;
    for (request_queue *queue; status == BT_OK && (queue = next_queue(p));) {
        size_t length = request_queue_at(queue, 0)->block.length;
        if (u->uncounted > 0 && (u->uncounted + length > room || p->channel.output.size > room))
            break;
        size_t allowed = allowance_available(&u->allowance, length, p->now);
        /* Waiting for our own limit is no idleness of the peer's. */
        p->member->served_at = allowed ? p->now : u->allowance.ready_at;
        if (queue == &u->wanted && p->swarm->complete)
            spread_note_first_copy(&p->swarm->spread, u->allowance.ready_at, p->now);
        if (allowed == 0) {
            peer_wake_by(p, u->allowance.ready_at);
            return BT_OK;
        }
        status = serve_run(p, queue, MIN(room - u->uncounted, allowed));
    }
    return status;
}

void upload_count_sent(peer *p)
{
    upload *u = &p->upload;
    size_t sent = u->uncounted - MIN(u->uncounted, channel_unsent(&p->channel));
    if (sent > 0) {
        u->uncounted -= sent;
        p->member->uploaded += sent;
        p->swarm->uploaded += sent;
        if (p->member->served_at < p->now)
            p->member->served_at = p->now;
    }
    if (channel_unsent(&p->channel) == 0 && next_queue(p))
        peer_wake_by(p, u->allowance.ready_at);
}

bt_status upload_on_interest(peer *p, const wire_message *message)
{
    bool interested = message->type == WIRE_INTERESTED;
    if (atomic_exchange(&p->member->interested_in_us, interested) != interested) {
        log_write(&p->log, BT_LOG_DETAIL, interested ? "is interested" : "is not interested");
        roster_offer_slots(p->swarm, p->now);
        /* A request may follow in the same packet. */
        follow_choker(p);
    }
    return peer_note_chatter(p, CHATTER_LOGGED);
}

bt_status upload_on_request(peer *p, const wire_message *message)
{
    upload *u = &p->upload;
    block b = message->block;
    uint32_t piece_size = metainfo_piece_size(p->content->facts, b.piece);
    if (b.length == 0 || b.length > WIRE_REQUEST_MAX || (uint64_t)b.begin + b.length > piece_size)
        return error_set(&p->error, BT_PROTOCOL, "requested %u:%u+%u, which is no valid block",
                         b.piece, b.begin, b.length);
    if (!u->unchoked || !bitfield_get(&p->told, b.piece) ||
        u->wanted.count + u->spare.count >= UPLOAD_QUEUE_MAX + QUEUE_SLACK) {
        refuse(p, b);
        return peer_note_chatter(p, 1);
    }
    request_queue_push(is_spare_copy(p, b.piece) ? &u->spare : &u->wanted, b, p->now);
    return BT_OK;
}

bt_status upload_on_cancel(peer *p, const wire_message *message)
{
    upload *u = &p->upload;
    bool was_spare = request_queue_remove(&u->spare, message->block, NULL);
    if (was_spare)
        spread_note_cancel(&u->standing);
    if (was_spare || request_queue_remove(&u->wanted, message->block, NULL))
        refuse(p, message->block);
    return peer_note_chatter(p, 1);
}
