#include "proto/safe_name.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    EXTENSION_BYTES_MAX = 16,
    CONTINUATION_BYTES_MAX = 3, /* of a UTF-8 character */
};

bool safe_name_check(span name)
{
    return name.size > 0 && name.size <= METAINFO_NAME_BYTES_MAX && !span_is(name, ".") &&
           !span_is(name, "..") && !memchr(name.data, '/', name.size) &&
           !memchr(name.data, '\0', name.size);
}

/* From the last dot on, unless the name begins with it. */
static size_t extension_size(span name)
{
    for (size_t size = 1; size <= EXTENSION_BYTES_MAX && size < name.size; size++) {
        if (name.data[name.size - size] == '.')
            return size;
    }
    return 0;
}

static span shorten(span text, size_t size)
{
    if (text.size <= size)
        return text;
    for (int i = 0; i < CONTINUATION_BYTES_MAX && (text.data[size] & 0xc0) == 0x80; i++)
        size--;
    return (span){text.data, size};
}

static void append(safe_name *name, span text)
{
    for (size_t i = 0; i < text.size; i++)
        name->bytes[name->size++] = text.data[i] == '/' || text.data[i] == 0 ? '_' : text.data[i];
}

safe_name safe_name_make(span name, uint32_t number)
{
    if (name.size == 0 || span_is(name, "."))
        name = span_of_text("_");
    else if (span_is(name, ".."))
        name = span_of_text("__");
    char suffix[SAFE_NAME_SUFFIX_BYTES_MAX + 1] = "";
    if (number > 0)
        snprintf(suffix, sizeof suffix, "~%" PRIu32, number);
    span stem = {name.data, name.size - extension_size(name)};
    span extension = {name.data + stem.size, name.size - stem.size};

    safe_name safe = {.size = 0};
    append(&safe, shorten(stem, sizeof safe.bytes - strlen(suffix) - extension.size));
    append(&safe, span_of_text(suffix));
    append(&safe, extension);
    return safe;
}
