#include "proto/wire.h"

#include "base/error.h"
#include "base/memory.h"

#include <stdio.h>

static const uint8_t GREETING[WIRE_GREETING_SIZE] = "\023BitTorrent protocol";

enum {
    LENGTH_SIZE = 4,
    RESERVED_AT = WIRE_GREETING_SIZE,
    INFO_HASH_AT = RESERVED_AT + 8,
    PEER_ID_AT = INFO_HASH_AT + WIRE_ID_SIZE,
};

/* After its id a message has `words` of piece, begin and length, then a number, then a payload. */
typedef struct {
    const char *name;
    uint8_t words;
    uint8_t number_size;
    bool has_payload;
    bool fast;
} layout;

static const layout LAYOUTS[] = {
    [WIRE_CHOKE] = {.name = "choke"},
    [WIRE_UNCHOKE] = {.name = "unchoke"},
    [WIRE_INTERESTED] = {.name = "interested"},
    [WIRE_NOT_INTERESTED] = {.name = "not interested"},
    [WIRE_HAVE] = {.name = "have", .words = 1},
    [WIRE_BITFIELD] = {.name = "bitfield", .has_payload = true},
    [WIRE_REQUEST] = {.name = "request", .words = 3},
    [WIRE_PIECE] = {.name = "piece", .words = 2, .has_payload = true},
    [WIRE_CANCEL] = {.name = "cancel", .words = 3},
    [WIRE_PORT] = {.name = "port", .number_size = 2},
    [WIRE_SUGGEST] = {.name = "suggest", .words = 1, .fast = true},
    [WIRE_HAVE_ALL] = {.name = "have all", .fast = true},
    [WIRE_HAVE_NONE] = {.name = "have none", .fast = true},
    [WIRE_REJECT] = {.name = "reject", .words = 3, .fast = true},
    [WIRE_ALLOWED_FAST] = {.name = "allowed fast", .words = 1, .fast = true},
    [WIRE_EXTENDED] = {.name = "extended", .number_size = 1, .has_payload = true},
};
static const layout KEEP_ALIVE = {.name = "keep-alive"};
static const layout UNKNOWN = {.name = "unknown message", .has_payload = true};

static const layout *layout_of(unsigned type)
{
    if (type < COUNT_OF(LAYOUTS) && LAYOUTS[type].name)
        return &LAYOUTS[type];
    return type == WIRE_KEEP_ALIVE ? &KEEP_ALIVE : &UNKNOWN;
}

/* The id included. */
static size_t fixed_size(const layout *l)
{
    return 1 + (size_t)l->words * 4 + l->number_size;
}

bool wire_may_be_handshake(span bytes)
{
    return bytes.size == 0 || memcmp(bytes.data, GREETING, MIN(bytes.size, sizeof GREETING)) == 0;
}

wire_handshake wire_parse_handshake(const uint8_t bytes[WIRE_HANDSHAKE_SIZE])
{
    const uint8_t *reserved = bytes + RESERVED_AT;
    wire_handshake handshake = {
        .extensions = reserved[5] & 0x10, .fast = reserved[7] & 0x04, .dht = reserved[7] & 0x01};
    memcpy(handshake.info_hash, bytes + INFO_HASH_AT, WIRE_ID_SIZE);
    memcpy(handshake.peer_id, bytes + PEER_ID_AT, WIRE_ID_SIZE);
    return handshake;
}

void wire_put_handshake(buffer *out, const wire_handshake *handshake)
{
    uint8_t reserved[8] = {0};
    reserved[5] = handshake->extensions ? 0x10 : 0;
    reserved[7] = (uint8_t)((handshake->fast ? 0x04 : 0) | (handshake->dht ? 0x01 : 0));
    buffer_append(out, GREETING, sizeof GREETING);
    buffer_append(out, reserved, sizeof reserved);
    buffer_append(out, handshake->info_hash, WIRE_ID_SIZE);
    buffer_append(out, handshake->peer_id, WIRE_ID_SIZE);
}

static wire_message read_body(const layout *l, span body)
{
    uint32_t words[3] = {0};
    const uint8_t *at = body.data + 1;
    for (size_t i = 0; i < l->words; i++, at += 4)
        words[i] = load_u32(at);
    wire_message message = {.type = l == &UNKNOWN ? WIRE_UNKNOWN : (wire_type)body.data[0],
                            .block = {words[0], words[1], words[2]}};
    if (l->number_size)
        message.number = l->number_size == 2 ? load_u16(at) : at[0];
    message.payload = (span){at + l->number_size, body.size - fixed_size(l)};
    if (message.type == WIRE_PIECE)
        message.block.length = (uint32_t)message.payload.size;
    return message;
}

bt_status wire_parse(span input, wire_message *out, size_t *size, bt_error *error)
{
    *size = LENGTH_SIZE;
    if (input.size < LENGTH_SIZE)
        return BT_OK;
    size_t length = load_u32(input.data);
    if (length > WIRE_MESSAGE_MAX)
        return error_set(error, BT_PROTOCOL, "sent a message of %zu bytes; the limit is %d", length,
                         WIRE_MESSAGE_MAX);
    *size += length;
    *out = (wire_message){.type = WIRE_KEEP_ALIVE};
    if (length == 0 || input.size == LENGTH_SIZE)
        return BT_OK;

    const layout *l = layout_of(input.data[LENGTH_SIZE]);
    size_t payload_max = l == &LAYOUTS[WIRE_PIECE] ? WIRE_REQUEST_MAX : WIRE_MESSAGE_MAX;
    if (length < fixed_size(l) || length > fixed_size(l) + (l->has_payload ? payload_max : 0))
        return error_set(error, BT_PROTOCOL, "sent \"%s\" with the wrong length, %zu", l->name,
                         length);
    if (input.size >= *size)
        *out = read_body(l, (span){input.data + LENGTH_SIZE, length});
    return BT_OK;
}

void wire_put(buffer *out, const wire_message *message)
{
    const layout *l = layout_of(message->type);
    size_t length = l == &KEEP_ALIVE ? 0 : fixed_size(l) + message->payload.size;
    uint8_t *at = buffer_extend(out, LENGTH_SIZE + length);
    if (!at)
        return;
    store_u32(at, (uint32_t)length);
    if (length == 0)
        return;
    at += LENGTH_SIZE;
    *at++ = (uint8_t)message->type;
    const uint32_t words[] = {message->block.piece, message->block.begin, message->block.length};
    for (size_t i = 0; i < l->words && i < COUNT_OF(words); i++, at += 4)
        store_u32(at, words[i]);
    if (l->number_size == 2)
        store_u16(at, message->number);
    else if (l->number_size == 1)
        *at = (uint8_t)message->number;
    if (message->payload.size)
        memcpy(at + l->number_size, message->payload.data, message->payload.size);
}

void wire_frame_piece(uint8_t header[WIRE_PIECE_HEADER_SIZE], block b)
{
    store_u32(header, WIRE_PIECE_HEADER_SIZE - LENGTH_SIZE + b.length);
    header[LENGTH_SIZE] = WIRE_PIECE;
    store_u32(header + 5, b.piece);
    store_u32(header + 9, b.begin);
}

const char *wire_type_name(wire_type type)
{
    return layout_of(type)->name;
}

bool wire_names_piece(wire_type type)
{
    return layout_of(type)->words > 0;
}

bool wire_needs_fast(wire_type type)
{
    return layout_of(type)->fast;
}

char *wire_describe(const wire_message *message, char *out, size_t size)
{
    const layout *l = layout_of(message->type);
    const block *b = &message->block;
    if (l->words > 1)
        snprintf(out, size, "%s %u:%u+%u", l->name, b->piece, b->begin, b->length);
    else if (l->words == 1 || l->number_size)
        snprintf(out, size, "%s %u", l->name, l->words ? b->piece : message->number);
    else
        snprintf(out, size, "%s", l->name);
    return out;
}
