/* The one message of local discovery (BEP 14). */
#pragma once

#include "proto/endpoint.h"

#include <bittorrent/metainfo.h>

enum {
    LSD_DATAGRAM_MAX = 1500,
    LSD_HASHES_MAX = 32,  /* more than a datagram holds */
    LSD_WRITTEN_MAX = 200 /* all that aria2c reads */
};

typedef struct {
    uint16_t port;
    span cookie; /* within the datagram; empty if there is none */
    uint8_t hashes[LSD_HASHES_MAX][BT_HASH_SIZE];
    size_t hash_count;
} lsd_message;

/* False unless there is a port and a hash. Unknown headers and malformed hashes are passed over. */
bool lsd_message_parse(span datagram, lsd_message *out);

/* Names one torrent, since some clients read only one. `cookie` has at most 16 characters. */
span lsd_message_write(char out[LSD_WRITTEN_MAX], const endpoint *group, uint16_t port,
                       const uint8_t info_hash[BT_HASH_SIZE], const char *cookie);
