#include "cli/help.h"

#include "cli/arguments.h"
#include "cli/exit_code.h"
#include "cli/line.h"

#include <string.h>

enum {
    PAGE_COLUMNS = 80,
    SPELLING_COLUMNS = 29,
};

/* Prints `text` broken at spaces, in a column `indent` from the left with `label` beside it. */
static void print_wrapped(console *c, const char *label, int indent, const char *text)
{
    size_t room = (size_t)(PAGE_COLUMNS - indent);
    if (*label && strlen(label) >= (size_t)indent) {
        console_print(c, "%s", label);
        label = "";
    }
    while (*text) {
        size_t length = strlen(text);
        const char *space = length > room ? memrchr(text, ' ', room + 1) : NULL;
        if (space)
            length = (size_t)(space - text);
        console_print(c, "%-*s%.*s", indent, label, (int)length, text);
        text += length + (space != NULL);
        label = "";
    }
}

static void print_heading(console *c, const char *heading)
{
    console_print(c, "%s", "");
    console_print(c, "%s:", heading);
}

static void print_option(console *c, const option *o)
{
    char spelling[PAGE_COLUMNS] = "  ";
    if (o->heading)
        print_heading(c, o->heading);
    if (o->letter)
        line_append(spelling, sizeof spelling, "-%c, --%s ", o->letter, o->name);
    else if (o->name)
        line_append(spelling, sizeof spelling, "    --%s ", o->name);
    line_append(spelling, sizeof spelling, "%s", o->placeholder ? o->placeholder : "");
    print_wrapped(c, spelling, SPELLING_COLUMNS, o->help);
}

static void print_details(console *c, const command *subject)
{
    for (size_t i = 0; i < subject->option_count; i++)
        print_option(c, &subject->options[i]);
    for (size_t i = 0; i < COMMON_OPTION_COUNT; i++)
        print_option(c, &COMMON_OPTIONS[i]);
    if (subject->notes) {
        console_print(c, "%s", "");
        print_wrapped(c, "", 0, subject->notes);
    }
}

void help_command(console *c, const command *subject)
{
    console_print(c, "Usage: bittorrent %s", subject->synopsis);
    console_print(c, "%s", "");
    print_wrapped(c, "", 0, subject->summary);
    print_details(c, subject);
}

void help_program(console *c, const command *const *commands, size_t count)
{
    for (size_t i = 0; i < count; i++)
        console_print(c, "%-6s bittorrent %s", i == 0 ? "Usage:" : "", commands[i]->synopsis);
    print_heading(c, "Commands (each has its own --help)");
    for (size_t i = 0; i < count; i++)
        console_print(c, "  %-10s%s", commands[i]->name, commands[i]->summary);
    print_details(c, commands[0]);
    print_heading(c, "Exit codes");
    for (const exit_code_row *row = EXIT_CODES; row->meaning; row++)
        console_print(c, "  %-5d%s", row->code, row->meaning);
}
