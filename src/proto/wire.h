/* The peer wire protocol: BEP 3, the fast extension (BEP 6), and the frame of BEP 10. */
#pragma once

#include "base/buffer.h"

#include <bittorrent/error.h>

enum {
    WIRE_ID_SIZE = 20,
    WIRE_GREETING_SIZE = 20, /* the part of a handshake that is always the same */
    WIRE_HANDSHAKE_SIZE = 68,
    WIRE_PIECE_HEADER_SIZE = 13,
    WIRE_BLOCK_SIZE = 16 * 1024,    /* what we ask for */
    WIRE_REQUEST_MAX = 128 * 1024,  /* what we serve */
    WIRE_MESSAGE_MAX = 1024 * 1024, /* holds the bitfield of the largest torrent */
};

typedef struct {
    uint8_t info_hash[WIRE_ID_SIZE];
    uint8_t peer_id[WIRE_ID_SIZE];
    bool fast;
    bool extensions;
    bool dht;
} wire_handshake;

/* Whether a handshake could begin with `bytes`, however few they are. */
bool wire_may_be_handshake(span bytes);
wire_handshake wire_parse_handshake(const uint8_t bytes[WIRE_HANDSHAKE_SIZE]);
void wire_put_handshake(buffer *out, const wire_handshake *handshake);

typedef enum {
    WIRE_CHOKE = 0,
    WIRE_UNCHOKE = 1,
    WIRE_INTERESTED = 2,
    WIRE_NOT_INTERESTED = 3,
    WIRE_HAVE = 4,
    WIRE_BITFIELD = 5,
    WIRE_REQUEST = 6,
    WIRE_PIECE = 7,
    WIRE_CANCEL = 8,
    WIRE_PORT = 9,
    WIRE_SUGGEST = 13,
    WIRE_HAVE_ALL = 14,
    WIRE_HAVE_NONE = 15,
    WIRE_REJECT = 16,
    WIRE_ALLOWED_FAST = 17,
    WIRE_EXTENDED = 20,
    WIRE_KEEP_ALIVE = 256, /* these two have no id on the wire */
    WIRE_UNKNOWN = 257,
} wire_type;

typedef struct {
    uint32_t piece;
    uint32_t begin;
    uint32_t length;
} block;

static inline bool block_equal(block a, block b)
{
    return a.piece == b.piece && a.begin == b.begin && a.length == b.length;
}

typedef struct {
    wire_type type;
    block block;     /* as much of it as the type has */
    uint16_t number; /* the port, or the extended message's id */
    span payload;    /* of a bitfield, a piece or an extended message */
} wire_message;

/* Reads the message that `input` begins with, and sets `*size` to its length on the wire. If that
 * is more than `input.size`, the message is not whole and `out` means nothing. A wrong length
 * fails with BT_PROTOCOL as soon as it shows. */
bt_status wire_parse(span input, wire_message *out, size_t *size, bt_error *error);

/* Any type but WIRE_UNKNOWN. */
void wire_put(buffer *out, const wire_message *message);

/* Frames a block whose data the caller puts after the header. */
void wire_frame_piece(uint8_t header[WIRE_PIECE_HEADER_SIZE], block b);

const char *wire_type_name(wire_type type);

/* Whether a message of this type names a piece, and whether it needs BEP 6. */
bool wire_names_piece(wire_type type);
bool wire_needs_fast(wire_type type);

/* "request 3:16384+16384". Returns `out`. */
char *wire_describe(const wire_message *message, char *out, size_t size);
