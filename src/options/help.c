#include "options/help.h"

#include "options/arguments.h"
#include "options/line.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    PAGE_COLUMNS = 80,
    SPELLING_COLUMNS = 29,
    GAP_COLUMNS = 2,
};

void help_print_to_file(void *file, const char *line)
{
    fprintf(file, "%s\n", line);
}

void help_line(const help_page *page, const char *format, ...)
{
    va_list list;
    va_start(list, format);
    char *line = line_format_list(format, list);
    va_end(list);
    page->print(page->context, line);
    free(line);
}

/* Prints `text` broken at spaces, in a column `indent` from the left with `label` beside it. */
static void print_wrapped(const help_page *page, const char *label, int indent, const char *text)
{
    size_t room = (size_t)(PAGE_COLUMNS - indent);
    if (*label && strlen(label) + GAP_COLUMNS > (size_t)indent) {
        help_line(page, "%s", label);
        label = "";
    }
    while (*text) {
        size_t length = strlen(text);
        const char *space = length > room ? memrchr(text, ' ', room + 1) : NULL;
        if (space)
            length = (size_t)(space - text);
        help_line(page, "%-*s%.*s", indent, label, (int)length, text);
        text += length + (space != NULL);
        label = "";
    }
}

void help_heading(const help_page *page, const char *heading)
{
    help_line(page, "%s", "");
    help_line(page, "%s:", heading);
}

static void print_option(const help_page *page, const option *o)
{
    char spelling[PAGE_COLUMNS] = "  ";
    if (o->heading)
        help_heading(page, o->heading);
    if (o->secret)
        return;
    if (o->letter)
        line_append(spelling, sizeof spelling, "-%c, --%s ", o->letter, o->name);
    else if (o->name)
        line_append(spelling, sizeof spelling, "    --%s ", o->name);
    for (size_t i = 0; o->choices && o->choices[i]; i++)
        line_append(spelling, sizeof spelling, "%s%s", i > 0 ? "|" : "", o->choices[i]);
    if (o->placeholder && !o->choices)
        line_append(spelling, sizeof spelling, "%s", o->placeholder);
    print_wrapped(page, spelling, SPELLING_COLUMNS, o->help);
}

void help_options(const help_page *page, const syntax *subject)
{
    for (size_t i = 0; i < subject->option_count; i++)
        print_option(page, &subject->options[i]);
    for (size_t i = 0; i < COMMON_OPTION_COUNT; i++)
        print_option(page, &COMMON_OPTIONS[i]);
    if (subject->notes) {
        help_line(page, "%s", "");
        print_wrapped(page, "", 0, subject->notes);
    }
}

void help_usage(const help_page *page, const char *program, const syntax *subject)
{
    help_line(page, "Usage: %s %s", program, subject->synopsis);
    help_line(page, "%s", "");
    print_wrapped(page, "", 0, subject->summary);
    help_options(page, subject);
}

void help_exit_codes(const help_page *page, const exit_code_row *rows)
{
    help_heading(page, "Exit codes");
    for (; rows->meaning; rows++)
        help_line(page, "  %-5d%s", rows->code, rows->meaning);
}
