#include "proto/lsd_message.h"

#include "base/text.h"

#include <stdio.h>
#include <strings.h>

static const char REQUEST_LINE[] = "BT-SEARCH * HTTP/1.1";

static bool is_blank(uint8_t c)
{
    return c == ' ' || c == '\t' || c == '\r';
}

static span trimmed(span text)
{
    while (text.size > 0 && is_blank(text.data[0]))
        text = (span){text.data + 1, text.size - 1};
    while (text.size > 0 && is_blank(text.data[text.size - 1]))
        text.size--;
    return text;
}

/* Takes all up to `mark`, or to the end, off the front of `rest`. */
static span take_until(span *rest, char mark)
{
    const uint8_t *end = rest->size > 0 ? memchr(rest->data, mark, rest->size) : NULL;
    span taken = {rest->data, end ? (size_t)(end - rest->data) : rest->size};
    *rest = end ? (span){end + 1, rest->size - taken.size - 1} : (span){rest->data, 0};
    return trimmed(taken);
}

static bool is_named(span name, const char *wanted)
{
    return name.size == strlen(wanted) &&
           strncasecmp((const char *)name.data, wanted, name.size) == 0;
}

/* 0 if it is none. */
static uint16_t parse_port(span digits)
{
    uint32_t port = 0;
    for (size_t i = 0; i < digits.size; i++) {
        uint32_t digit = (uint32_t)digits.data[i] - '0';
        port = port * 10 + digit;
        if (digit > 9 || port > UINT16_MAX)
            return 0;
    }
    return (uint16_t)port;
}

bool lsd_message_parse(span datagram, lsd_message *out)
{
    *out = (lsd_message){0};
    if (!span_is(take_until(&datagram, '\n'), REQUEST_LINE))
        return false;
    for (span line; (line = take_until(&datagram, '\n')).size > 0;) {
        span name = take_until(&line, ':');
        span value = trimmed(line);
        if (is_named(name, "Port"))
            out->port = parse_port(value);
        else if (is_named(name, "cookie"))
            out->cookie = value;
        else if (is_named(name, "Infohash") && out->hash_count < LSD_HASHES_MAX)
            out->hash_count += text_from_hex(out->hashes[out->hash_count], BT_HASH_SIZE, value);
    }
    return out->port != 0 && out->hash_count > 0;
}

span lsd_message_write(char out[LSD_WRITTEN_MAX], const endpoint *group, uint16_t port,
                       const uint8_t info_hash[BT_HASH_SIZE], const char *cookie)
{
    char host[ENDPOINT_TEXT_SIZE];
    char hex[2 * BT_HASH_SIZE + 1];
    snprintf(out, LSD_WRITTEN_MAX,
             "%s\r\nHost: %s\r\nPort: %u\r\nInfohash: %s\r\ncookie: %.16s\r\n\r\n\r\n",
             REQUEST_LINE, endpoint_format(group, host), port,
             text_to_hex(hex, (span){info_hash, BT_HASH_SIZE}), cookie);
    return span_of_text(out);
}
