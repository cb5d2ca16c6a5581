#include "options/line.h"

#include "base/memory.h"

#include <bittorrent/text.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void *line_allocated(void *block)
{
    if (!block) {
        fputs("bittorrent: out of memory\n", stderr);
        abort();
    }
    return block;
}

char *line_format_list(const char *format, va_list arguments)
{
    char *text = NULL;
    return line_allocated(vasprintf(&text, format, arguments) < 0 ? NULL : text);
}

char *line_printable(const char *text)
{
    size_t size = 4 * strlen(text) + 1;
    return bt_text_printable(memory_new(size, 1), size, text);
}

void line_append(char *out, size_t size, const char *format, ...)
{
    size_t used = strlen(out);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(out + used, size - used, format, arguments);
    va_end(arguments);
}

/* Terminals and locales disagree on which characters are wide, but none below U+1000 is. Counting
 * all the others as two may leave a line short, and never lets it wrap. */
static size_t columns_begun_by(char byte)
{
    unsigned char value = (unsigned char)byte;
    if ((value & 0xc0) == 0x80)
        return 0;
    return value > 0xe0 ? 2 : 1;
}

size_t line_columns(const char *text)
{
    size_t columns = 0;
    for (; *text; text++)
        columns += columns_begun_by(*text);
    return columns;
}

void line_fit(char *text, size_t columns)
{
    if (line_columns(text) <= columns)
        return;
    size_t dots = columns > 3 ? 3 : 0;
    for (size_t used = dots; used + columns_begun_by(*text) <= columns; text++)
        used += columns_begun_by(*text);
    memset(text, '.', dots);
    text[dots] = '\0';
}

const char *line_plural(size_t count)
{
    return count == 1 ? "" : "s";
}
