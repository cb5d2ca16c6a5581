#include "base/text.h"

#include "base/memory.h"

#include <inttypes.h>
#include <stdio.h>
#include <strings.h>

static size_t decode_character(span bytes, uint32_t *code)
{
    static const uint32_t SMALLEST[] = {0, 0, 0x80, 0x800, 0x10000};
    if (bytes.size == 0)
        return 0;
    uint8_t first = bytes.data[0];
    *code = first;
    if (first < 0x80)
        return 1;
    size_t length = first >= 0xf0 ? 4 : first >= 0xe0 ? 3 : 2;
    if (first < 0xc2 || first > 0xf4 || length > bytes.size)
        return 0;
    *code = first & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes.data[i] & 0xc0) != 0x80)
            return 0;
        *code = *code << 6 | (bytes.data[i] & 0x3fU);
    }
    bool surrogate = *code >= 0xd800 && *code <= 0xdfff;
    return *code < SMALLEST[length] || *code > 0x10ffff || surrogate ? 0 : length;
}

bool text_is_utf8(span bytes)
{
    for (size_t at = 0; at < bytes.size;) {
        uint32_t code;
        size_t length = decode_character((span){bytes.data + at, bytes.size - at}, &code);
        if (length == 0)
            return false;
        at += length;
    }
    return true;
}

/* C0 and C1 controls, Unicode's line breaks, and the overrides that disguise a file's ending. */
static bool steers_terminal(uint32_t code)
{
    return code < 0x20 || (code >= 0x7f && code < 0xa0) || (code >= 0x2028 && code <= 0x202e) ||
           (code >= 0x2066 && code <= 0x2069);
}

char *text_printable(char *out, size_t size, span bytes)
{
    size_t used = 0;
    for (size_t at = 0; at < bytes.size;) {
        uint32_t code = 0;
        size_t length = decode_character((span){bytes.data + at, bytes.size - at}, &code);
        bool escaped = length == 0 || steers_terminal(code);
        size_t needed = escaped ? 4 : length;
        if (used + needed >= size)
            break;
        if (escaped)
            snprintf(out + used, size - used, "\\x%02x", bytes.data[at]);
        else
            memcpy(out + used, bytes.data + at, length);
        used += needed;
        at += escaped ? 1 : length;
    }
    out[used] = '\0';
    return out;
}

char *bt_text_printable(char *out, size_t size, const char *text)
{
    return text_printable(out, size, span_of_text(text));
}

char *text_to_hex(char *out, span bytes)
{
    static const char DIGITS[] = "0123456789abcdef";
    for (size_t i = 0; i < bytes.size; i++) {
        out[2 * i] = DIGITS[bytes.data[i] >> 4];
        out[2 * i + 1] = DIGITS[bytes.data[i] & 15];
    }
    out[2 * bytes.size] = '\0';
    return out;
}

bool text_from_hex(uint8_t *out, size_t size, span digits)
{
    if (digits.size != 2 * size)
        return false;
    for (size_t i = 0; i < size; i++) {
        int high = text_hex_value(digits.data[2 * i]);
        int low = text_hex_value(digits.data[2 * i + 1]);
        if (high < 0 || low < 0)
            return false;
        out[i] = (uint8_t)(high << 4 | low);
    }
    return true;
}

bool text_to_number(span digits, uint64_t max, uint64_t *out)
{
    uint64_t number = 0;
    for (size_t i = 0; i < digits.size; i++) {
        unsigned digit = digits.data[i] - (unsigned)'0';
        if (digit > 9 || number > max / 10 || digit > max - number * 10)
            return false;
        number = number * 10 + digit;
    }
    if (digits.size > 0)
        *out = number;
    return digits.size > 0;
}

bool text_has_prefix(const char *text, const char *prefix)
{
    return strncasecmp(text, prefix, strlen(prefix)) == 0;
}

bool text_is_http_url(const char *text)
{
    return text_has_prefix(text, "http://") || text_has_prefix(text, "https://");
}

static bool is_among(uint8_t byte, const char *characters)
{
    return byte != 0 && strchr(characters, byte);
}

span text_skip(span text, const char *characters)
{
    while (text.size > 0 && is_among(text.data[0], characters))
        text = (span){text.data + 1, text.size - 1};
    return text;
}

span text_trim(span text, const char *characters)
{
    while (text.size > 0 && is_among(text.data[text.size - 1], characters))
        text.size--;
    return text_skip(text, characters);
}

span text_take_until(span *rest, char mark)
{
    const uint8_t *end = rest->size > 0 ? memchr(rest->data, mark, rest->size) : NULL;
    span taken = {rest->data, end ? (size_t)(end - rest->data) : rest->size};
    *rest = end ? (span){end + 1, rest->size - taken.size - 1} : (span){rest->data, 0};
    return taken;
}

char *bt_text_size(char out[BT_FIGURE_SIZE], uint64_t bytes)
{
    static const char *const UNITS[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    double value = (double)bytes;
    size_t unit = 0;
    for (; value >= 1023.95 && unit + 1 < COUNT_OF(UNITS); unit++)
        value /= 1024;
    snprintf(out, BT_FIGURE_SIZE, "%.*f %s", unit > 0, value, UNITS[unit]);
    return out;
}

char *bt_text_duration(char out[BT_FIGURE_SIZE], int64_t milliseconds)
{
    unsigned seconds = (unsigned)MIN(MAX(milliseconds, 0) / 1000, INT32_MAX);
    if (seconds < 10)
        snprintf(out, BT_FIGURE_SIZE, "%.2f s", (double)MAX(milliseconds, 0) / 1000);
    else if (seconds < 60)
        snprintf(out, BT_FIGURE_SIZE, "%u s", seconds);
    else if (seconds < 3600)
        snprintf(out, BT_FIGURE_SIZE, "%um %02us", seconds / 60, seconds % 60);
    else if (seconds < 86400)
        snprintf(out, BT_FIGURE_SIZE, "%uh %02um", seconds / 3600, seconds / 60 % 60);
    else
        snprintf(out, BT_FIGURE_SIZE, "%ud %uh", seconds / 86400, seconds / 3600 % 24);
    return out;
}

bool text_take_word(span *text, const char *word)
{
    size_t size = strlen(word);
    if (text->size < size || strncasecmp((const char *)text->data, word, size) != 0)
        return false;
    *text = (span){text->data + size, text->size - size};
    return true;
}
