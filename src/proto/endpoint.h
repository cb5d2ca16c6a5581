/* An IP address and port as a plain value. IPv4 is kept IPv4-mapped, so two endpoints are equal
 * exactly when their bytes are. */
#pragma once

#include "base/bytes.h"

enum {
    ENDPOINT_TEXT_SIZE = 56,
    ENDPOINT_COMPACT_V4 = 6,
    ENDPOINT_COMPACT_V6 = 18,
    ENDPOINT_V4_OFFSET = 12, /* within `ip` */
    HOST_NAME_SIZE = 256,
};

typedef struct {
    uint8_t ip[16];
    uint16_t port;
} endpoint;

bool endpoint_is_v4(const endpoint *e);
bool endpoint_is_loopback(const endpoint *e);
bool endpoint_is_multicast(const endpoint *e);
bool endpoint_is_unspecified(const endpoint *e); /* :: or 0.0.0.0 */
bool endpoint_equal(const endpoint *a, const endpoint *b);
bool endpoint_same_ip(const endpoint *a, const endpoint *b);

/* What limits count as one caller: an IPv4 address or an IPv6 /64. It is 0 for ::1. */
uint64_t endpoint_network(const endpoint *e);

/* False for port 0 and for unspecified, multicast and broadcast addresses. */
bool endpoint_is_dialable(const endpoint *e);

/* `size` is ENDPOINT_COMPACT_V4 or ENDPOINT_COMPACT_V6. */
endpoint endpoint_from_compact(const uint8_t *bytes, size_t size);
/* Returns the size. */
size_t endpoint_to_compact(const endpoint *e, uint8_t out[ENDPOINT_COMPACT_V6]);

/* Reads a numeric address of either family, without brackets. */
bool endpoint_from_ip(const char *ip, uint16_t port, endpoint *out);

/* Splits "HOST:PORT" or "[V6]:PORT". The port is from 1 to 65535. */
bool endpoint_split(const char *text, char host[HOST_NAME_SIZE], uint16_t *port);

/* "192.0.2.1:6881" or "[2001:db8::1]:6881". Returns `out`. */
char *endpoint_format(const endpoint *e, char out[ENDPOINT_TEXT_SIZE]);
