/* The extension handshake of BEP 10. */
#pragma once

#include "base/buffer.h"

enum {
    EXTENSION_HANDSHAKE_ID = 0,
    /* The ids that we ask peers to use. */
    EXTENSION_PEX_ID = 1,
    EXTENSION_METADATA_ID = 2,
    CLIENT_NAME_SIZE = 64,
};

/* Zero is "not said". */
typedef struct {
    uint32_t request_queue; /* reqq */
    uint16_t port;
    bool upload_only;
    char client[CLIENT_NAME_SIZE]; /* printable */
    uint8_t metadata_id, pex_id;   /* what its sender wants on those messages */
    uint32_t metadata_size;
} extension_handshake;

/* Changes only the fields that `payload` gives a sensible value, since a handshake may be sent
 * again in part. Returns false if it is no dictionary. */
bool extension_parse_handshake(span payload, extension_handshake *handshake);

void extension_put_handshake(buffer *out, const extension_handshake *handshake);
