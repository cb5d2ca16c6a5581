#include "swarm/exchange.h"

#include "base/error.h"
#include "proto/metainfo.h"
#include "swarm/download.h"
#include "swarm/inbox.h"
#include "swarm/metadata.h"
#include "swarm/pex.h"
#include "swarm/upload.h"

#include <bittorrent/version.h>

#include <poll.h>

#define KEEP_ALIVE_MS MINUTE_MS
#define SILENCE_MAX_MS (3 * MINUTE_MS)
#define UNREAD_MAX_MS (30 * SECOND_MS)
/* A peer without BEP 6 that has no piece need not say so. */
#define BITFIELD_WAIT_MS SECOND_MS
/* A peer that we served this recently is given a moment to take the rest. */
#define SERVED_LATELY_MS (2 * SECOND_MS)
#define LINGER_MS ((msec)300)
/* A download that has just ended stays for its neighbours, for a small part of the time it took. */
#define PARTING_MAX_MS ((msec)500)
#define PARTING_TIME_DIVISOR 50
#define NEARLY_DONE_DIVISOR 8
#define NEWS_BYTES_MAX (64 * KIB)
#define DEFERRED_BYTES_MAX MIB

/* A peer may call while the files are still being checked. */
static bt_status await_content(peer *p)
{
    while (!p->swarm->content && !p->swarm->lacks_metadata && !p->member->stop_reason) {
        struct pollfd watched[] = {{.fd = p->member->wake.fd, .events = POLLIN},
                                   {.fd = p->channel.fd, .events = POLLRDHUP}};
        if (poll(watched, 2, -1) > 0 && watched[1].revents)
            return error_set(&p->error, BT_NETWORK, "closed by the peer");
        wakeup_clear(&p->member->wake);
    }
    p->now = p->channel.received_at = clock_now();
    return peer_check_stop(p);
}

static void send_extension_handshake(peer *p)
{
    if (!p->handshake.extensions)
        return;
    size_t metadata_size = p->content ? metainfo_info_bytes(p->content->metainfo).size : 0;
    extension_handshake ours = {.request_queue = UPLOAD_QUEUE_MAX,
                                .port = p->swarm->commons->port,
                                .client = "bittorrent " BT_VERSION,
                                .metadata_id = EXTENSION_METADATA_ID,
                                .pex_id = pex_is_allowed(p) ? EXTENSION_PEX_ID : 0,
                                .metadata_size = (uint32_t)metadata_size};
    buffer payload = buffer_make(KIB);
    extension_put_handshake(&payload, &ours);
    peer_send(p, (wire_message){.type = WIRE_EXTENDED, .payload = buffer_span(&payload)});
    buffer_free(&payload);
}

static void send_opening(peer *p)
{
    if (p->handshake.fast && (p->told.count == 0 || bitfield_is_full(&p->told)))
        peer_send(p, (wire_message){.type = p->told.count ? WIRE_HAVE_ALL : WIRE_HAVE_NONE});
    else if (p->told.count > 0)
        peer_send(p, (wire_message){.type = WIRE_BITFIELD, .payload = bitfield_span(&p->told)});
    send_extension_handshake(p);
    p->has_opened = true;
}

static void tell_dht_port(peer *p)
{
    uint16_t port = p->swarm->commons->dht_port;
    if (port && p->handshake.dht && !p->swarm->is_private)
        peer_send(p, (wire_message){.type = WIRE_PORT, .number = port});
}

static bt_status take_seat(peer *p)
{
    member *m = p->member;
    p->content = p->swarm->content;
    m->interesting = false;
    p->seat = picker_join(p->content->picker, m->account, &m->attention,
                          p->has_opened ? &p->untold : &p->told);
    download_begin(p);
    upload_begin(p);
    if (p->has_opened) {
        p->told = bitfield_make(p->untold.size);
        send_extension_handshake(p);
    } else {
        send_opening(p);
    }
    tell_dht_port(p);
    return inbox_catch_up(p);
}

static void tell_piece(peer *p, uint32_t piece)
{
    bitfield_put(&p->told, piece, true);
    peer_send(p, (wire_message){.type = WIRE_HAVE, .block.piece = piece});
    /* A peer that keeps up with us gains interest and loses it again for every piece. */
    peer_excuse_chatter(p, 2 * CHATTER_LOGGED);
}

static void tell_untold_pieces(peer *p)
{
    uint32_t piece = 0;
    while (p->untold.count > 0 && !p->channel.is_backed_up) {
        if (channel_unsent(&p->channel) >= NEWS_BYTES_MAX) {
            peer_wake_by(p, p->now);
            return;
        }
        piece = bitfield_next_in_both(&p->untold, &p->untold, piece);
        bitfield_put(&p->untold, piece, false);
        tell_piece(p, piece);
    }
}

static void publish_pieces(peer *p, uint32_t pieces)
{
    member *m = p->member;
    bool is_seed = pieces == p->told.size;
    bool is_leecher = !is_seed && (p->has_shown_pieces || m->interested_in_us ||
                                   p->now >= p->began_at + BITFIELD_WAIT_MS);
    if (!is_seed && !is_leecher)
        peer_wake_by(p, p->began_at + BITFIELD_WAIT_MS);
    if (m->pieces != pieces)
        m->pieces = pieces;
    if (m->is_seed != is_seed || m->is_leecher != is_leecher) {
        m->is_seed = is_seed;
        m->is_leecher = is_leecher;
        roster_tell_main_thread(p->swarm);
    }
}

static void read_news(peer *p)
{
    member *m = p->member;
    picker_news news;
    m->attention = false;
    do {
        picker_read_news(p->content->picker, p->seat, !p->channel.is_backed_up, &news);
        for (size_t i = 0; i < news.revoked_count; i++)
            download_cancel(p, news.revoked[i]);
        for (size_t i = 0; i < news.gained_count; i++)
            tell_piece(p, news.gained[i]);
    } while (news.more && channel_unsent(&p->channel) < NEWS_BYTES_MAX);
    if (news.more)
        peer_wake_by(p, p->now);
    if (m->interesting != news.interesting) {
        m->interesting = news.interesting;
        peer_send(p,
                  (wire_message){.type = news.interesting ? WIRE_INTERESTED : WIRE_NOT_INTERESTED});
    }
    publish_pieces(p, news.its_pieces);
}

static bt_status check_health(peer *p)
{
    const channel *c = &p->channel;
    bool we_are_done = p->content && (bitfield_is_full(&p->told) || p->swarm->complete);
    bool it_is_done = p->member->is_seed || (p->extensions.upload_only && p->member->pieces > 0);
    if (we_are_done && it_is_done && !p->member->interesting)
        return error_set(&p->error, BT_CANCELLED, "both sides are complete");
    if (p->now >= c->received_at + SILENCE_MAX_MS)
        return error_set(&p->error, BT_NETWORK, "silent for too long");
    if (c->is_backed_up && p->now >= c->sent_at + UNREAD_MAX_MS)
        return error_set(&p->error, BT_PROTOCOL, "does not read what we send");
    peer_wake_by(p, c->received_at + SILENCE_MAX_MS);
    peer_wake_by(p, c->sent_at + (c->is_backed_up ? UNREAD_MAX_MS : KEEP_ALIVE_MS));
    return BT_OK;
}

static bt_status trade(peer *p)
{
    bt_status status = p->seat ? BT_OK : take_seat(p);
    if (status != BT_OK)
        return status;
    tell_untold_pieces(p);
    read_news(p);
    download_step(p);
    /* Before our own requests go out, so that a peer we took over from is told first. */
    roster_pass_on_news(p->swarm, p->member);
    return upload_step(p);
}

static bt_status speak(peer *p)
{
    bool was_backed_up = p->channel.is_backed_up;
    bt_status status = p->swarm->content ? trade(p) : BT_OK;
    metadata_step(p);
    pex_step(p);
    if (channel_unsent(&p->channel) == 0 && p->now >= p->channel.sent_at + KEEP_ALIVE_MS)
        peer_send(p, (wire_message){.type = WIRE_KEEP_ALIVE});
    if (status == BT_OK)
        status = channel_send(&p->channel, p->now, &p->error);
    upload_count_sent(p);
    if (p->member->attention || (was_backed_up && !p->channel.is_backed_up))
        peer_wake_by(p, p->now);
    return status == BT_OK ? check_health(p) : status;
}

/* Our last pieces may be the only copies outside a slow seeder, which would have to send them again
 * to each leecher that was about to finish with us. */
static bool stays_to_part(peer *p)
{
    const swarm *s = p->swarm;
    const member *m = p->member;
    if (s->open || !s->complete || !p->seat || m->uploaded == 0 || !m->unchoked ||
        p->told.size - m->pieces > 1 + p->told.size / NEARLY_DONE_DIVISOR)
        return false;
    msec stay_ms = MIN((p->now - p->began_at) / PARTING_TIME_DIVISOR, PARTING_MAX_MS);
    msec leave_at = s->received_at + stay_ms;
    peer_wake_by(p, leave_at);
    return p->now < leave_at;
}

static bt_status listen_once(peer *p)
{
    bool has_input = channel_wait(&p->channel, p->wake_at, p->now);
    p->now = clock_now();
    p->wake_at = NEVER;
    bt_status status = stays_to_part(p) ? BT_OK : peer_check_stop(p);
    if (status != BT_OK || !has_input)
        return status;
    status =
        channel_receive(&p->channel, p->next_message_size, peer_buffer_room(p), p->now, &p->error);
    if (status == BT_OK)
        status = inbox_read(p);
    /* It may have waited long for the disk or the verifiers, and that is not the peer's delay. */
    p->now = clock_now();
    return status;
}

static void leave_seat(peer *p, bt_status status)
{
    member *m = p->member;
    picker_leave(p->content->picker, p->seat);
    roster_pass_on_news(p->swarm, m);
    if (status == BT_CANCELLED && !m->is_seed && m->uploaded + p->upload.uncounted > 0 &&
        p->now < m->served_at + SERVED_LATELY_MS) {
        channel_linger(&p->channel, p->now + LINGER_MS);
        upload_count_sent(p);
    }
    download_end(p);
    upload_end(p);
    bitfield_free(&p->told);
    bitfield_free(&p->untold);
}

void exchange_run(peer *p)
{
    bt_status status = await_content(p);
    if (status != BT_OK)
        return;
    p->began_at = p->now;
    p->wake_at = NEVER;
    p->deferred = buffer_make(DEFERRED_BYTES_MAX);
    if (p->swarm->content)
        status = take_seat(p);
    else
        send_opening(p);

    if (status == BT_OK)
        status = inbox_read(p);
    while (status == BT_OK && (status = speak(p)) == BT_OK)
        status = listen_once(p);

    if (p->seat)
        leave_seat(p, status);
    metadata_end(p);
    pex_end(p);
    buffer_free(&p->deferred);
}
