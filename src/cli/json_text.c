#include "cli/json_text.h"

#include "base/memory.h"
#include "options/line.h"

#include <bittorrent/text.h>

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The length that the first byte promises, or what is left of the text if that is less. */
static size_t promised_length(const char *text)
{
    unsigned char first = (unsigned char)*text;
    return strnlen(text, 1U + (first >= 0xc0) + (first >= 0xe0) + (first >= 0xf0));
}

static bool is_utf8(const char *bytes, size_t length)
{
    json_t *string = json_stringn(bytes, length);
    bool accepted = string != NULL;
    json_decref(string);
    return accepted;
}

json_t *json_text(const char *bytes)
{
    if (!bytes)
        return json_null();
    json_t *string = json_string(bytes);
    if (string)
        return string;
    char *mended = memory_new(4 * strlen(bytes) + 1, 1);
    char *end = mended;
    while (*bytes) {
        size_t length = promised_length(bytes);
        if (is_utf8(bytes, length)) {
            end = mempcpy(end, bytes, length);
            bytes += length;
        } else {
            end += snprintf(end, sizeof "\\xNN", "\\x%02x", (unsigned char)*bytes++);
        }
    }
    string = line_allocated(json_stringn(mended, (size_t)(end - mended)));
    free(mended);
    return string;
}

void json_text_set_count(json_t *object, const char *key, uint64_t count)
{
    json_object_set_new(object, key, json_integer((json_int_t)count));
}

static bool is_printable(const char *character, size_t length)
{
    if (length == 1)
        return *character != 0x7f;
    char raw[5] = "";
    char shown[5];
    memcpy(raw, character, length);
    return bt_text_printable(shown, sizeof shown, raw)[0] != '\\';
}

static unsigned code_point(const char *character, size_t length)
{
    unsigned code = (unsigned char)character[0] & (0xffU >> length);
    for (size_t i = 1; i < length; i++)
        code = code << 6 | ((unsigned char)character[i] & 0x3fU);
    return code;
}

/* Jansson escapes only the controls below 0x20, or else all that is not ASCII. */
char *json_text_line(json_t *value)
{
    char *dump = line_allocated(json_dumps(value, JSON_COMPACT | JSON_REAL_PRECISION(6)));
    json_decref(value);
    char *line = memory_new(6 * strlen(dump) + sizeof "\n", 1);
    char *end = line;
    for (size_t at = 0, length; dump[at]; at += length) {
        length = promised_length(dump + at);
        if (is_printable(dump + at, length))
            end = mempcpy(end, dump + at, length);
        else
            end += snprintf(end, sizeof "\\uNNNN", "\\u%04x", code_point(dump + at, length));
    }
    memcpy(end, "\n", sizeof "\n");
    free(dump);
    return line;
}
