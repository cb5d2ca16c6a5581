/* A growing run of bytes that is born with a maximum.
 *
 * An append that would pass the maximum adds nothing and sets `overflowed`, which stays set, so a
 * writer may check once at the end. */
#pragma once

#include "base/bytes.h"

typedef struct {
    uint8_t *data;
    size_t size;
    size_t capacity;
    size_t maximum;
    bool overflowed;
} buffer;

buffer buffer_make(size_t maximum);

/* Leaves it empty and fit for use. */
void buffer_free(buffer *b);

/* Adds `size` bytes for the caller to fill, or returns NULL. */
uint8_t *buffer_extend(buffer *b, size_t size);

bool buffer_append(buffer *b, const void *bytes, size_t size);
bool buffer_append_text(buffer *b, const char *text);
bool buffer_format(buffer *b, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Appends `bytes` with all but the unreserved characters of RFC 3986 as %XX. */
bool buffer_append_url_encoded(buffer *b, span bytes);

/* Drops the first `size` bytes. */
void buffer_consume(buffer *b, size_t size);

/* The contents as a string, valid until the next change. */
const char *buffer_text(buffer *b);

static inline span buffer_span(const buffer *b)
{
    return (span){b->data, b->size};
}
