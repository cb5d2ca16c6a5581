/* Announces over UDP (BEP 15), with the URL's path and query as options (BEP 41). */
#pragma once

#include "base/buffer.h"
#include "proto/tracker_message.h"

enum {
    TRACKER_UDP_REQUEST_BYTES_MAX = 1200 /* passes any IPv6 path whole */
};

typedef struct {
    char host[HOST_NAME_SIZE];
    uint16_t port;
    span path; /* with the query; points into the URL */
} tracker_udp_url;

typedef struct {
    bool connected; /* it answers a connect, with `connection_id`; else an announce, or refuses */
    uint32_t transaction;
    uint64_t connection_id;
    tracker_reply reply;
} tracker_udp_response;

/* False unless `url` is "udp://HOST:PORT", with or without more. */
bool tracker_udp_parse_url(const char *url, tracker_udp_url *out);

void tracker_udp_put_connect(buffer *out, uint32_t transaction);

void tracker_udp_put_announce(buffer *out, uint32_t transaction, const tracker_request *request,
                              span path);

/* Fills in an announce's connection id, which may change between two sends of the packet. */
void tracker_udp_set_connection(buffer *announce, uint64_t connection_id);

/* Peers are of the family that the packet came over. Returns false for junk; else the caller
 * frees `out->reply`. */
bool tracker_udp_parse(span packet, bool over_v4, tracker_udp_response *out);
