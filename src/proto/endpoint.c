#include "proto/endpoint.h"

#include "base/text.h"

#include <arpa/inet.h>
#include <stdio.h>

enum {
    V4_SIZE = 4,
    PORT_SIZE = 2,
};

static const uint8_t V4_PREFIX[ENDPOINT_V4_OFFSET] = {[10] = 0xff, [11] = 0xff};

bool endpoint_is_v4(const endpoint *e)
{
    return memcmp(e->ip, V4_PREFIX, sizeof V4_PREFIX) == 0;
}

bool endpoint_is_loopback(const endpoint *e)
{
    static const endpoint LOOPBACK = {.ip[15] = 1};
    return endpoint_is_v4(e) ? e->ip[ENDPOINT_V4_OFFSET] == 127 : endpoint_same_ip(e, &LOOPBACK);
}

bool endpoint_is_multicast(const endpoint *e)
{
    return endpoint_is_v4(e) ? e->ip[ENDPOINT_V4_OFFSET] >> 4 == 0xe : e->ip[0] == 0xff;
}

bool endpoint_is_unspecified(const endpoint *e)
{
    static const endpoint ANY_V4 = {.ip = {[10] = 0xff, [11] = 0xff}};
    return endpoint_same_ip(e, &(endpoint){0}) || endpoint_same_ip(e, &ANY_V4);
}

bool endpoint_equal(const endpoint *a, const endpoint *b)
{
    return a->port == b->port && endpoint_same_ip(a, b);
}

bool endpoint_same_ip(const endpoint *a, const endpoint *b)
{
    return memcmp(a->ip, b->ip, sizeof a->ip) == 0;
}

uint64_t endpoint_network(const endpoint *e)
{
    /* The low half of a mapped address reads as a prefix in the reserved ::/8. */
    return load_u64(e->ip + (endpoint_is_v4(e) ? 8 : 0));
}

bool endpoint_is_dialable(const endpoint *e)
{
    static const endpoint UNSPECIFIED = {0};
    if (e->port == 0)
        return false;
    if (!endpoint_is_v4(e))
        return e->ip[0] != 0xff && !endpoint_same_ip(e, &UNSPECIFIED);
    /* 0/8 is "this host". From 224 on come multicast, the reserved block and broadcast. */
    return e->ip[ENDPOINT_V4_OFFSET] != 0 && e->ip[ENDPOINT_V4_OFFSET] < 224;
}

endpoint endpoint_from_compact(const uint8_t *bytes, size_t size)
{
    size_t ip_size = size - PORT_SIZE;
    endpoint e = {.port = load_u16(bytes + ip_size)};
    memcpy(e.ip, V4_PREFIX, sizeof V4_PREFIX);
    memcpy(e.ip + sizeof e.ip - ip_size, bytes, ip_size);
    return e;
}

size_t endpoint_to_compact(const endpoint *e, uint8_t out[ENDPOINT_COMPACT_V6])
{
    size_t ip_size = endpoint_is_v4(e) ? V4_SIZE : sizeof e->ip;
    memcpy(out, e->ip + sizeof e->ip - ip_size, ip_size);
    store_u16(out + ip_size, e->port);
    return ip_size + PORT_SIZE;
}

bool endpoint_from_ip(const char *ip, uint16_t port, endpoint *out)
{
    endpoint e = {.port = port};
    if (inet_pton(AF_INET, ip, e.ip + ENDPOINT_V4_OFFSET) == 1)
        memcpy(e.ip, V4_PREFIX, sizeof V4_PREFIX);
    else if (inet_pton(AF_INET6, ip, e.ip) != 1)
        return false;
    *out = e;
    return true;
}

static bool read_port(const char *digits, uint16_t *port)
{
    uint64_t value;
    if (!text_to_number(span_of_text(digits), UINT16_MAX, &value) || value == 0)
        return false;
    *port = (uint16_t)value;
    return true;
}

bool endpoint_split(const char *text, char host[HOST_NAME_SIZE], uint16_t *port)
{
    bool bracketed = text[0] == '[';
    const char *start = bracketed ? text + 1 : text;
    size_t length = strcspn(start, bracketed ? "[]" : "[]:");
    const char *separator = bracketed ? "]:" : ":";
    if (length == 0 || length >= HOST_NAME_SIZE ||
        strncmp(start + length, separator, strlen(separator)) != 0 ||
        !read_port(start + length + strlen(separator), port))
        return false;
    memcpy(host, start, length);
    host[length] = '\0';
    return true;
}

char *endpoint_format(const endpoint *e, char out[ENDPOINT_TEXT_SIZE])
{
    char ip[INET6_ADDRSTRLEN];
    if (endpoint_is_v4(e))
        snprintf(out, ENDPOINT_TEXT_SIZE, "%s:%u",
                 inet_ntop(AF_INET, e->ip + ENDPOINT_V4_OFFSET, ip, sizeof ip), e->port);
    else
        snprintf(out, ENDPOINT_TEXT_SIZE, "[%s]:%u", inet_ntop(AF_INET6, e->ip, ip, sizeof ip),
                 e->port);
    return out;
}
