#include "swarm/inbox.h"

#include "base/error.h"
#include "base/memory.h"
#include "proto/metainfo.h"
#include "swarm/download.h"
#include "swarm/metadata.h"
#include "swarm/pex.h"
#include "swarm/upload.h"

/* Only a bitfield has reason to be longer, and a message is held in memory until it is whole. */
#define USUAL_MESSAGE_MAX (256 * KIB)

typedef bt_status handler(peer *p, const wire_message *message);

static bt_status on_have(peer *p, const wire_message *message)
{
    p->has_shown_pieces = true;
    bool is_new = picker_peer_has(p->content->picker, p->seat, message->block.piece);
    return is_new ? BT_OK : peer_note_chatter(p, 1);
}

/* A bitfield, "have all" or "have none". One that comes late adds to what we know. */
static bt_status on_pieces(peer *p, const wire_message *message)
{
    bitfield pieces = bitfield_make(p->content->facts->piece_count);
    bt_status status = peer_note_chatter(p, CHATTER_COSTLY);
    if (message->type != WIRE_BITFIELD)
        bitfield_fill(&pieces, message->type == WIRE_HAVE_ALL);
    else if (!bitfield_load(&pieces, message->payload))
        status = error_set(&p->error, BT_PROTOCOL, "sent a bitfield of %zu bytes for %u pieces",
                           message->payload.size, pieces.size);
    if (status == BT_OK) {
        log_write(&p->log, BT_LOG_DETAIL, "has %u of %u pieces", pieces.count, pieces.size);
        picker_peer_has_these(p->content->picker, p->seat, &pieces);
        p->has_shown_pieces = true;
    }
    bitfield_free(&pieces);
    return status;
}

static bt_status ignore(peer *p, const wire_message *message)
{
    return peer_note_chatter(p, 1 + (unsigned)(message->payload.size / KIB));
}

static bt_status on_extended(peer *p, const wire_message *message)
{
    if (message->number == EXTENSION_METADATA_ID)
        return metadata_on_message(p, message->payload);
    if (message->number == EXTENSION_PEX_ID)
        return pex_on_message(p, message->payload);
    if (message->number != EXTENSION_HANDSHAKE_ID ||
        !extension_parse_handshake(message->payload, &p->extensions))
        return ignore(p, message);
    roster_introduce(p->swarm, p->member, &p->extensions);
    log_write(&p->log, BT_LOG_DETAIL, "runs \"%s\", and queues %u requests", p->extensions.client,
              p->extensions.request_queue);
    return peer_note_chatter(p, CHATTER_COSTLY);
}

static bt_status on_port(peer *p, const wire_message *message)
{
    endpoint node = p->member->address;
    node.port = message->number;
    roster_note_dht_node(p->swarm, &node);
    return peer_note_chatter(p, CHATTER_COSTLY);
}

static bt_status defer(peer *p, const wire_message *message)
{
    wire_put(&p->deferred, message);
    return p->deferred.overflowed
               ? error_set(&p->error, BT_PROTOCOL, "sent too much before we had the metadata")
               : BT_OK;
}

static handler *const HANDLERS[] = {
    [WIRE_CHOKE] = download_on_choke,
    [WIRE_UNCHOKE] = download_on_unchoke,
    [WIRE_INTERESTED] = upload_on_interest,
    [WIRE_NOT_INTERESTED] = upload_on_interest,
    [WIRE_HAVE] = on_have,
    [WIRE_BITFIELD] = on_pieces,
    [WIRE_REQUEST] = upload_on_request,
    [WIRE_PIECE] = download_on_piece,
    [WIRE_CANCEL] = upload_on_cancel,
    [WIRE_PORT] = on_port,
    [WIRE_HAVE_ALL] = on_pieces,
    [WIRE_HAVE_NONE] = on_pieces,
    [WIRE_REJECT] = download_on_reject,
    [WIRE_ALLOWED_FAST] = download_on_allowed_fast,
    [WIRE_EXTENDED] = on_extended,
};

static bt_status dispatch(peer *p, const wire_message *message)
{
    wire_type type = message->type;
    handler *handle = type < COUNT_OF(HANDLERS) && HANDLERS[type] ? HANDLERS[type] : ignore;
    if (wire_needs_fast(type) && !p->handshake.fast)
        return error_set(&p->error, BT_PROTOCOL, "sent \"%s\" without the fast extension",
                         wire_type_name(type));
    if (!p->content)
        return (handle == on_extended || handle == on_port || handle == ignore ? handle
                                                                               : defer)(p, message);
    uint32_t piece_count = p->content->facts->piece_count;
    if (wire_names_piece(type) && message->block.piece >= piece_count)
        return error_set(&p->error, BT_PROTOCOL, "sent \"%s\" for piece %u of only %u",
                         wire_type_name(type), message->block.piece, piece_count);
    return handle(p, message);
}

static bt_status check_awaited_size(peer *p)
{
    size_t size = p->next_message_size;
    size_t pieces = p->content ? p->content->facts->piece_count : METAINFO_PIECES_MAX;
    if (size <= USUAL_MESSAGE_MAX + pieces / 8)
        return BT_OK;
    return error_set(&p->error, BT_PROTOCOL, "began a message of %zu bytes", size);
}

static bt_status read_messages(peer *p)
{
    for (;;) {
        span input = channel_input(&p->channel);
        wire_message message;
        bt_status status = wire_parse(input, &message, &p->next_message_size, &p->error);
        if (status != BT_OK)
            return status;
        if (p->next_message_size > input.size)
            return check_awaited_size(p);
        channel_consume(&p->channel, p->next_message_size);
        peer_trace(p, "got", &message);
        status = dispatch(p, &message);
        if (status != BT_OK)
            return status;
    }
}

bt_status inbox_read(peer *p)
{
    bt_status status = read_messages(p);
    bt_status stored = download_store_arrivals(p);
    return stored != BT_OK ? stored : status;
}

bt_status inbox_catch_up(peer *p)
{
    bt_status status = BT_OK;
    for (size_t at = 0, size = 0; status == BT_OK && at < p->deferred.size; at += size) {
        wire_message message;
        span rest = {p->deferred.data + at, p->deferred.size - at};
        status = wire_parse(rest, &message, &size, &p->error);
        if (status == BT_OK)
            status = dispatch(p, &message);
    }
    buffer_free(&p->deferred);
    return status;
}
