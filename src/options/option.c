#include "options/option.h"

#include "base/memory.h"
#include "options/line.h"
#include "options/quantity.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum {
    PIECE_BYTES_MIN = 1 << 14,
    PIECE_BYTES_MAX = 1 << 29,
};

static bool is_peer(const char *text)
{
    const char *colon = strrchr(text, ':');
    uint64_t port;
    if (!colon || colon == text || !quantity_whole(colon + 1, &port))
        return false;
    bool host_fits = text[0] == '[' ? colon[-1] == ']' : strchr(text, ':') == colon;
    return host_fits && port >= 1 && port <= UINT16_MAX;
}

bool option_listen_address(const char *text, endpoint *out)
{
    const char *colon = strrchr(text, ':');
    size_t length = colon ? (size_t)(colon - text) : 0;
    char ip[ENDPOINT_TEXT_SIZE] = "::";
    uint64_t port;
    if (!quantity_whole(colon ? colon + 1 : text, &port) || port > UINT16_MAX ||
        length >= sizeof ip)
        return false;
    if (length > 2 && text[0] == '[' && text[length - 1] == ']')
        snprintf(ip, sizeof ip, "%.*s", (int)length - 2, text + 1);
    else if (memchr(text, ':', length))
        return false;
    else if (strncmp(text, "localhost:", length + 1) == 0)
        snprintf(ip, sizeof ip, "127.0.0.1");
    else if (length > 0 && strncmp(text, "*:", 2) != 0)
        snprintf(ip, sizeof ip, "%.*s", (int)length, text);
    return endpoint_from_ip(ip, (uint16_t)port, out);
}

static bool read_choice(const char *const *choices, const char *text, uint64_t *index)
{
    for (*index = 0; choices[*index]; ++*index) {
        if (strcmp(choices[*index], text) == 0)
            return true;
    }
    return false;
}

static bool is_piece_length(uint64_t bytes)
{
    return bytes >= PIECE_BYTES_MIN && bytes <= PIECE_BYTES_MAX && (bytes & (bytes - 1)) == 0;
}

bool option_read(const option *o, const char *text, option_value *value)
{
    uint64_t *number = &value->number;
    endpoint address;
    switch (o->kind) {
    case OPTION_FLAG:
    case OPTION_TEXT:
        return true;
    case OPTION_IP:
        return endpoint_from_ip(text, 0, &address);
    case OPTION_LISTEN:
        return option_listen_address(text, &address);
    case OPTION_NAME:
    case OPTION_PATH:
        return *text != '\0';
    case OPTION_PEER:
        return is_peer(text);
    case OPTION_CHOICE:
        return read_choice(o->choices, text, number);
    case OPTION_WHOLE:
        return quantity_whole(text, number) && *number >= o->minimum && *number <= o->maximum;
    case OPTION_PIECE_LENGTH:
        return quantity_bytes(text, number) && is_piece_length(*number);
    case OPTION_RATE:
        return quantity_rate(text, number);
    case OPTION_DURATION:
        return quantity_duration(text, number);
    case OPTION_RATIO:
        return quantity_decimal(text, &value->ratio);
    }
    return false;
}

char *option_expectation(const option *o)
{
    static const char *const EXPECTATIONS[] = {
        [OPTION_FLAG] = "no value",
        [OPTION_TEXT] = "some text",
        [OPTION_NAME] = "a name",
        [OPTION_PATH] = "a path",
        [OPTION_IP] = "a numeric IPv4 or IPv6 address",
        [OPTION_LISTEN] = "PORT, IPV4:PORT or [IPV6]:PORT, with a port from 0 to 65535",
        [OPTION_PEER] = "HOST:PORT, or [ADDRESS]:PORT for IPv6",
        [OPTION_PIECE_LENGTH] = "a power of two from 16K to 512M",
        [OPTION_RATE] = "bytes a second, such as 500K or 1.5M",
        [OPTION_DURATION] = "a time such as 90s, 5m or 2h (a bare number is seconds)",
        [OPTION_RATIO] = "a ratio such as 2 or 0.5",
    };
    if (o->kind == OPTION_WHOLE)
        return memory_format("a whole number from %" PRIu64 " to %" PRIu64, o->minimum, o->maximum);
    if (o->kind != OPTION_CHOICE)
        return memory_copy_text(EXPECTATIONS[o->kind]);
    char list[256] = "";
    for (size_t i = 0; o->choices[i]; i++) {
        const char *separator = o->choices[i + 1] ? ", " : " or ";
        line_append(list, sizeof list, "%s%s", i > 0 ? separator : "", o->choices[i]);
    }
    return memory_copy_text(list);
}
