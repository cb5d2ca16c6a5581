#include "swarm/peer.h"

#include "base/error.h"

/* A choke may cross a full queue of requests, each of which then counts. */
#define CHATTER_MAX 10000
#define CHATTER_WINDOW_MS (5 * SECOND_MS)

#define ALL_BUFFERS_BYTES (16 * MIB)
#define BUFFER_MIN_BYTES (100 * KIB)
#define BUFFER_MAX_BYTES (1030 * KIB)

void peer_trace(const peer *p, const char *verb, const wire_message *message)
{
    char text[64];
    if (p->tracing)
        log_write(&p->log, BT_LOG_TRACE, "%s %s", verb, wire_describe(message, text, sizeof text));
}

void peer_send(peer *p, wire_message message)
{
    peer_trace(p, "sent", &message);
    wire_put(&p->channel.output, &message);
}

void peer_send_extended(peer *p, uint8_t id, buffer *payload)
{
    if (id != 0)
        peer_send(p, (wire_message){
                         .type = WIRE_EXTENDED, .number = id, .payload = buffer_span(payload)});
    buffer_free(payload);
}

bt_status peer_note_chatter(peer *p, unsigned weight)
{
    if (p->now - p->chatter_since > CHATTER_WINDOW_MS) {
        p->chatter_since = p->now;
        p->chatter = 0;
    }
    p->chatter += weight;
    return p->chatter > CHATTER_MAX ? error_set(&p->error, BT_PROTOCOL, "flooded us with messages")
                                    : BT_OK;
}

void peer_excuse_chatter(peer *p, unsigned weight)
{
    p->chatter -= MIN(p->chatter, weight);
}

size_t peer_buffer_room(const peer *p)
{
    size_t peers = p->swarm->commons->peer_count;
    size_t share = ALL_BUFFERS_BYTES / MAX(peers, 1);
    return MIN(MAX(share, BUFFER_MIN_BYTES), BUFFER_MAX_BYTES);
}

bt_status peer_check_stop(peer *p)
{
    const char *reason = p->member->stop_reason;
    return reason ? error_set(&p->error, BT_CANCELLED, "%s", reason) : BT_OK;
}
