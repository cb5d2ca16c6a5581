#include "proto/charset.h"

#include "base/memory.h"

#include <ctype.h>
#include <iconv.h>
#include <strings.h>

enum {
    NAME_SIZE = 40,
    DECODED_BYTES_MAX = 65536,
    ESCAPE = 0x1b,
};

struct charset {
    iconv_t converter;
    char decoded[DECODED_BYTES_MAX];
};

/* Programs on Windows declare the first name and write the second, which has more characters. */
static const char *const SUPERSETS[][2] = {
    {"GB2312", "GB18030"},
    {"Shift_JIS", "CP932"},
    {"EUC-KR", "CP949"},
    {"ks_c_5601-1987", "CP949"},
};

/* Keeps out iconv's "//" options, which would drop or replace characters. */
static bool is_plain_name(span name)
{
    for (size_t i = 0; i < name.size; i++) {
        if (!isalnum(name.data[i]) && name.data[i] != '-' && name.data[i] != '_')
            return false;
    }
    return name.size > 0 && name.size < NAME_SIZE;
}

static const char *superset_of(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(SUPERSETS); i++) {
        if (strcasecmp(name, SUPERSETS[i][0]) == 0)
            return SUPERSETS[i][1];
    }
    return name;
}

charset *charset_open(span name)
{
    char text[NAME_SIZE] = "";
    if (!is_plain_name(name))
        return NULL;
    memcpy(text, name.data, name.size);
    if (strcasecmp(text, "UTF-8") == 0 || strcasecmp(text, "UTF8") == 0)
        return NULL;
    iconv_t converter = iconv_open("UTF-8", superset_of(text));
    if ((intptr_t)converter == -1)
        return NULL;
    charset *c = memory_new(1, sizeof *c);
    c->converter = converter;
    return c;
}

void charset_close(charset *c)
{
    if (c)
        iconv_close(c->converter);
    free(c);
}

/* The ISO 2022 encodings are seven-bit too, but shift with escapes. */
static bool is_ascii(span text)
{
    for (size_t i = 0; i < text.size; i++) {
        if (text.data[i] >= 0x80 || text.data[i] == ESCAPE)
            return false;
    }
    return true;
}

span charset_decode(charset *c, span text)
{
    if (!c || is_ascii(text))
        return text;
    char *in = (char *)text.data;
    size_t in_left = text.size;
    char *out = c->decoded;
    size_t out_left = sizeof c->decoded;
    iconv(c->converter, NULL, NULL, NULL, NULL);
    if (iconv(c->converter, &in, &in_left, &out, &out_left) != 0 ||
        iconv(c->converter, NULL, NULL, &out, &out_left) != 0)
        return text;
    return (span){(const uint8_t *)c->decoded, sizeof c->decoded - out_left};
}
