/* Writes --help from a command's table, wrapped to 80 columns.
 *
 * tools/installer reads this layout, and makes the man pages and the completions from it. */
#pragma once

#include "options/exit_code.h"
#include "options/option.h"

/* Where the lines go. They come without a newline. */
typedef struct {
    void (*print)(void *context, const char *line);
    void *context;
} help_page;

/* A `print` whose context is a FILE. */
void help_print_to_file(void *file, const char *line);

void help_line(const help_page *page, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void help_heading(const help_page *page, const char *heading);

/* The options and the notes. */
void help_options(const help_page *page, const syntax *subject);

/* The synopsis and the summary, then the same. */
void help_usage(const help_page *page, const char *program, const syntax *subject);

/* `rows` ends with one whose meaning is NULL. */
void help_exit_codes(const help_page *page, const exit_code_row *rows);
