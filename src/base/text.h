/* Text from strangers: scanning it, showing it, and hex. The public half is <bittorrent/text.h>. */
#pragma once

#include "base/bytes.h"

#include <bittorrent/text.h>

bool text_is_utf8(span bytes);

/* bt_text_printable() for bytes that may hold zeros. */
char *text_printable(char *out, size_t size, span bytes);

/* `out` takes twice the size, and a terminator. */
char *text_to_hex(char *out, span bytes);

/* Reads exactly `size` bytes from twice as many digits of either case. */
bool text_from_hex(uint8_t *out, size_t size, span digits);

/* From 0 to 15, or -1 for what is no hex digit. */
static inline int text_hex_value(uint8_t digit)
{
    if (digit >= '0' && digit <= '9')
        return digit - '0';
    digit |= 0x20;
    return digit >= 'a' && digit <= 'f' ? digit - 'a' + 10 : -1;
}

/* False, leaving `*out` alone, unless `digits` is a decimal number up to `max` and nothing else. */
bool text_to_number(span digits, uint64_t max, uint64_t *out);

/* These two take letters of either case. */
bool text_has_prefix(const char *text, const char *prefix);
bool text_is_http_url(const char *text);

/* Without any of `characters` at its start, or at both ends. */
span text_skip(span text, const char *characters);
span text_trim(span text, const char *characters);

/* Takes all up to the first `mark`, or to the end, off the front of `rest`, and drops the mark. */
span text_take_until(span *rest, char mark);

/* Takes `word`, in letters of either case, off the front of `text` if it is there. */
bool text_take_word(span *text, const char *word);
