#include "base/buffer.h"

#include "base/memory.h"

#include <stdarg.h>
#include <stdio.h>

buffer buffer_make(size_t maximum)
{
    return (buffer){.maximum = maximum};
}

void buffer_free(buffer *b)
{
    free(b->data);
    *b = buffer_make(b->maximum);
}

uint8_t *buffer_extend(buffer *b, size_t size)
{
    if (size > b->maximum - b->size) {
        b->overflowed = true;
        return NULL;
    }
    /* The spare byte is for a string's terminator. */
    b->data = memory_grow(b->data, &b->capacity, b->size + size + 1, 1);
    b->size += size;
    return b->data + b->size - size;
}

bool buffer_append(buffer *b, const void *bytes, size_t size)
{
    uint8_t *room = buffer_extend(b, size);
    if (room && size > 0)
        memcpy(room, bytes, size);
    return room != NULL;
}

bool buffer_append_text(buffer *b, const char *text)
{
    return buffer_append(b, text, strlen(text));
}

bool buffer_format(buffer *b, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    char *room = length < 0 ? NULL : (char *)buffer_extend(b, (size_t)length);
    if (!room)
        return false;
    va_start(arguments, format);
    vsnprintf(room, (size_t)length + 1, format, arguments);
    va_end(arguments);
    return true;
}

static bool is_unreserved(uint8_t c)
{
    return (c >= '0' && c <= '9') || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '-' ||
           c == '.' || c == '_' || c == '~';
}

bool buffer_append_url_encoded(buffer *b, span bytes)
{
    size_t size_before = b->size;
    for (size_t i = 0; i < bytes.size; i++) {
        uint8_t c = bytes.data[i];
        if (!(is_unreserved(c) ? buffer_append(b, &c, 1) : buffer_format(b, "%%%02X", c))) {
            b->size = size_before;
            return false;
        }
    }
    return true;
}

void buffer_consume(buffer *b, size_t size)
{
    b->size -= size;
    if (b->size > 0)
        memmove(b->data, b->data + size, b->size);
}

const char *buffer_text(buffer *b)
{
    if (!b->data)
        return "";
    b->data[b->size] = '\0';
    return (const char *)b->data;
}
