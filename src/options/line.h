/* Builds lines of text, and fits them to a terminal. Running out of memory aborts. */
#pragma once

#include <stdarg.h>
#include <stddef.h>

/* Returns `block`, which another library's allocator gave. */
void *line_allocated(void *block) __attribute__((returns_nonnull));

/* The caller frees what these two return. */
char *line_format_list(const char *format, va_list arguments) __attribute__((format(printf, 1, 0)));
char *line_printable(const char *text);

/* Adds to the string in `out` as much as fits. */
void line_append(char *out, size_t size, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* The most columns that a terminal may give to printable text. */
size_t line_columns(const char *text);

/* Cuts printable text down to `columns`, ending it with "..." if there is room. */
void line_fit(char *text, size_t columns);

/* "s", or "" for one. */
const char *line_plural(size_t count);
