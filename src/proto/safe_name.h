/* Makes one part of a path into a name that a file system takes. */
#pragma once

#include "proto/metainfo.h"

enum {
    SAFE_NAME_SUFFIX_BYTES_MAX = 11 /* "~" and a number */
};

typedef struct {
    uint8_t bytes[METAINFO_NAME_BYTES_MAX];
    size_t size;
} safe_name;

/* False if it is empty, "." or "..", too long, or holds a slash or a zero byte. */
bool safe_name_check(span name);

/* Puts "_" for what is not allowed, and "~NUMBER" before the extension unless `number` is 0.
 * Shortens a long name between characters, keeping its extension. */
safe_name safe_name_make(span name, uint32_t number);
