/* The messages that carry a torrent's info dictionary from peer to peer (BEP 9). */
#pragma once

#include "base/buffer.h"

enum {
    METADATA_PIECE_SIZE = 16 * 1024
};

typedef enum {
    METADATA_REQUEST = 0,
    METADATA_DATA = 1,
    METADATA_REJECT = 2,
} metadata_type;

typedef struct {
    metadata_type type;
    uint32_t piece;
    uint32_t total_size; /* these two go with data alone */
    span data;
} metadata_message;

/* False for junk and for unknown types. */
bool metadata_message_parse(span payload, metadata_message *out);
void metadata_message_put(buffer *out, const metadata_message *message);
