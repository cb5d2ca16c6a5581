/* Standard output or standard error, unbuffered. After a write fails, the rest are dropped. */
#pragma once

#include "cli/interrupt.h"

#include <stddef.h>

typedef struct {
    int fd;
    bool is_terminal; /* one that can move its cursor */
    bool has_colour;
    int failure; /* the errno of the write that failed, or 0 */
    const interrupt *interrupt;
} stream;

stream stream_open(int fd, const interrupt *i);

/* Waits for a slow reader, but not once the program has been told to stop. */
void stream_write(stream *s, const char *text);

/* The terminal's size at this moment, or 80 by 24 if it does not say. */
size_t stream_columns(const stream *s);
size_t stream_rows(const stream *s);

/* Whether both lead to the same file, pipe or terminal. */
bool stream_is_same(const stream *a, const stream *b);
