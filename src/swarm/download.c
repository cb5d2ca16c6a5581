#include "swarm/download.h"

#include "base/error.h"

enum {
    CLAIM_BATCH = 256,
    REFILL_GAP_MAX = 64,
    WITHDRAWN_MAX = 2 * PIPELINE_DEPTH_MAX,
    REQUEST_TIMEOUT_MS = 8000, /* both double while the peer sends nothing */
    REJECT_PAUSE_MS = 50,
    TIMEOUT_DOUBLINGS_MAX = 3,
    REJECT_DOUBLINGS_MAX = 7,
    STRAYS_MAX = 16, /* second copies, and blocks that it had rejected */
};

void download_begin(peer *p)
{
    p->download.asked = bitfield_make(p->content->facts->piece_count);
    p->download.allowance =
        (allowance){.buckets = {&p->swarm->commons->download_limit, &p->swarm->download_limit}};
}

void download_end(peer *p)
{
    request_queue_free(&p->download.pending);
    request_queue_free(&p->download.withdrawn);
    bitfield_free(&p->download.asked);
}

static void remember_withdrawn(peer *p, block b)
{
    download *d = &p->download;
    if (d->withdrawn.count == WITHDRAWN_MAX)
        request_queue_pop(&d->withdrawn);
    request_queue_push(&d->withdrawn, b, p->now);
}

/* Gives the picker back the requests that were made by `made_by`. */
static size_t release_requests(peer *p, msec made_by, bool timed_out)
{
    download *d = &p->download;
    size_t count = 0;
    for (; d->pending.count && request_queue_at(&d->pending, 0)->made_at <= made_by; count++) {
        block b = request_queue_pop(&d->pending).block;
        remember_withdrawn(p, b);
        if (timed_out)
            peer_send(p, (wire_message){.type = WIRE_CANCEL, .block = b});
        picker_release(p->content->picker, p->seat, &b, 1, timed_out, p->now);
    }
    d->front_since = p->now;
    return count;
}

void download_cancel(peer *p, block b)
{
    if (request_queue_remove(&p->download.pending, b, NULL)) {
        remember_withdrawn(p, b);
        peer_send(p, (wire_message){.type = WIRE_CANCEL, .block = b});
    }
}

static msec request_timeout(const download *d)
{
    return (msec)REQUEST_TIMEOUT_MS << MIN(d->timeouts, TIMEOUT_DOUBLINGS_MAX);
}

/* A silent peer loses every request. One that answers others loses only those it passed over. */
static void expire_requests(peer *p)
{
    download *d = &p->download;
    msec timeout = request_timeout(d);
    if (d->pending.count == 0 || p->now < d->front_since + timeout)
        return;
    bool silent = d->answered_at <= d->front_since;
    size_t count = release_requests(p, silent ? NEVER : p->now - timeout, true);
    d->timeouts += silent;
    d->has_balked = true;
    log_write(&p->log, BT_LOG_DETAIL, "%zu requests timed out", count);
}

static size_t request_batch(peer *p, size_t max)
{
    download *d = &p->download;
    picker_wish wish = {.max = max};
    if (p->member->choking_us) {
        wish.only = d->allowed_fast;
        wish.only_count = d->allowed_fast_count;
    }
    block blocks[CLAIM_BATCH];
    size_t count = picker_claim(p->content->picker, p->seat, &wish, p->now, blocks);
    peer_wake_by(p, wish.retry_at);
    if (d->pending.count == 0)
        d->front_since = p->now;
    for (size_t i = 0; i < count; i++) {
        request_queue_push(&d->pending, blocks[i], p->now);
        bitfield_put(&d->asked, blocks[i].piece, true);
        allowance_spend(&d->allowance, blocks[i].length);
        peer_send(p, (wire_message){.type = WIRE_REQUEST, .block = blocks[i]});
    }
    return count;
}

/* The download limit is kept here, by asking no faster than it allows. */
static void refill_requests(peer *p)
{
    download *d = &p->download;
    if (p->now < d->resume_at) {
        peer_wake_by(p, d->resume_at);
        return;
    }
    bool may_probe = p->handshake.fast && !d->has_balked;
    size_t depth =
        d->timeouts ? 1
                    : pipeline_depth(&d->pipeline, p->extensions.request_queue, may_probe, p->now);
    /* Waits for a fair gap, so that requests go out many to a packet. */
    if (d->pending.count + MIN(MAX(1, depth / 8), REFILL_GAP_MAX) > depth)
        return;
    while (d->pending.count < depth) {
        size_t allowed =
            allowance_available(&d->allowance, WIRE_BLOCK_SIZE, p->now) / WIRE_BLOCK_SIZE;
        if (allowed == 0) {
            peer_wake_by(p, d->allowance.ready_at);
            return;
        }
        size_t max = MIN(MIN(depth - d->pending.count, allowed), CLAIM_BATCH);
        if (request_batch(p, max) < max)
            return;
    }
}

void download_step(peer *p)
{
    download *d = &p->download;
    expire_requests(p);
    if (p->member->interesting && !p->swarm->held &&
        (!p->member->choking_us || d->allowed_fast_count > 0))
        refill_requests(p);
    if (d->pending.count > 0)
        peer_wake_by(p, d->front_since + request_timeout(d));
}

bt_status download_store_arrivals(peer *p)
{
    delivery *arrivals = &p->download.arrivals;
    if (arrivals->count == 0)
        return BT_OK;
    arrivals->home = p->channel.input;
    bt_status status = content_store(p->swarm, p->member, p->seat, arrivals, p->now, &p->error);
    arrivals->count = 0;
    return status;
}

/* With BEP 6 the requests still await a reject each, but other peers need not wait for that. */
bt_status download_on_choke(peer *p, const wire_message *message)
{
    (void)message;
    if (!atomic_exchange(&p->member->choking_us, true)) {
        log_write(&p->log, BT_LOG_DETAIL, "choked us");
        release_requests(p, NEVER, false);
    }
    return peer_note_chatter(p, CHATTER_LOGGED);
}

bt_status download_on_unchoke(peer *p, const wire_message *message)
{
    (void)message;
    download *d = &p->download;
    if (atomic_exchange(&p->member->choking_us, false)) {
        log_write(&p->log, BT_LOG_DETAIL, "unchoked us");
        pipeline_restart(&d->pipeline, p->now);
        d->resume_at = 0;
    }
    return peer_note_chatter(p, CHATTER_LOGGED);
}

/* Returns whether we asked for it. */
static bool match_answer(peer *p, block b)
{
    download *d = &p->download;
    bool is_front = d->pending.count && block_equal(request_queue_at(&d->pending, 0)->block, b);
    msec made_at;
    if (request_queue_remove(&d->pending, b, &made_at)) {
        pipeline_count_answer(&d->pipeline, MAX(1, p->now - made_at));
    } else if (request_queue_remove(&d->withdrawn, b, NULL)) {
        pipeline_count_answer(&d->pipeline, 0);
        is_front = true; /* it is working through older requests */
    } else {
        return false;
    }
    if (is_front)
        d->front_since = p->now;
    d->answered_at = p->now;
    d->timeouts = d->rejects = 0;
    return true;
}

bt_status download_on_piece(peer *p, const wire_message *message)
{
    download *d = &p->download;
    block b = message->block;
    if (!match_answer(p, b)) {
        if (bitfield_get(&d->asked, b.piece) && ++d->strays <= STRAYS_MAX)
            return BT_OK;
        return error_set(&p->error, BT_PROTOCOL, "sent block %u:%u+%u, which we did not request",
                         b.piece, b.begin, b.length);
    }
    d->arrivals.blocks[d->arrivals.count] = b;
    d->arrivals.data[d->arrivals.count++] = message->payload.data;
    return d->arrivals.count == STORAGE_PARTS_MAX ? download_store_arrivals(p) : BT_OK;
}

static void forget_allowed_fast(download *d, uint32_t piece)
{
    for (size_t i = 0; i < d->allowed_fast_count; i++)
        if (d->allowed_fast[i] == piece)
            d->allowed_fast[i] = d->allowed_fast[--d->allowed_fast_count];
}

bt_status download_on_reject(peer *p, const wire_message *message)
{
    download *d = &p->download;
    block b = message->block;
    if (request_queue_remove(&d->withdrawn, b, NULL))
        return BT_OK;
    if (!request_queue_remove(&d->pending, b, NULL))
        return peer_note_chatter(p, 1);
    picker_release(p->content->picker, p->seat, &b, 1, false, p->now);
    forget_allowed_fast(d, b.piece);
    d->has_balked = true;
    /* Asking again at once would spin, and would keep the block from other peers. */
    if (p->now >= d->resume_at) {
        d->resume_at = p->now + ((msec)REJECT_PAUSE_MS << MIN(d->rejects, REJECT_DOUBLINGS_MAX));
        d->rejects++;
    }
    return BT_OK;
}

bt_status download_on_allowed_fast(peer *p, const wire_message *message)
{
    download *d = &p->download;
    forget_allowed_fast(d, message->block.piece);
    if (d->allowed_fast_count < ALLOWED_FAST_MAX)
        d->allowed_fast[d->allowed_fast_count++] = message->block.piece;
    return peer_note_chatter(p, 1);
}
