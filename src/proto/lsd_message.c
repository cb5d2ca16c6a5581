#include "proto/lsd_message.h"

#include "base/text.h"

#include <stdio.h>
#include <strings.h>

static const char REQUEST_LINE[] = "BT-SEARCH * HTTP/1.1";
static const char BLANKS[] = " \t\r";

static span take_until(span *rest, char mark)
{
    return text_trim(text_take_until(rest, mark), BLANKS);
}

static bool is_named(span name, const char *wanted)
{
    return name.size == strlen(wanted) &&
           strncasecmp((const char *)name.data, wanted, name.size) == 0;
}

/* 0 if it is none. */
static uint16_t parse_port(span digits)
{
    uint64_t port = 0;
    text_to_number(digits, UINT16_MAX, &port);
    return (uint16_t)port;
}

bool lsd_message_parse(span datagram, lsd_message *out)
{
    *out = (lsd_message){0};
    if (!span_is(take_until(&datagram, '\n'), REQUEST_LINE))
        return false;
    for (span line; (line = take_until(&datagram, '\n')).size > 0;) {
        span name = take_until(&line, ':');
        span value = text_trim(line, BLANKS);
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
