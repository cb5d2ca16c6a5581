/* Reads a command line against a command's table.
 *
 * It takes "--name value", "--name=value", "-n value", "-nvalue" and "-abc", in any order with
 * bare arguments, and all after "--" is bare. Names are never abbreviated, so that a new option
 * cannot break a script. */
#pragma once

#include "cli/command.h"

/* Every command has these besides its own. */
enum {
    COMMON_HELP,
    COMMON_VERSION,
    COMMON_OPTION_COUNT
};
extern const option COMMON_OPTIONS[COMMON_OPTION_COUNT];

typedef struct {
    const command *command;
    option_value *values; /* one for each of its options */
    option_value *common; /* and for each of COMMON_OPTIONS */
    const char *first_bare;
    char *problem; /* the first thing wrong, or NULL */
} arguments;

/* `words` ends with NULL, and must outlast the result. Reading goes on past a problem, so that
 * --help and --json count wherever they stand. */
arguments arguments_read(const command *c, char *const *words);
void arguments_free(arguments *a);

/* How often the option called `name` was given; 0 if the command has none such. */
size_t arguments_count(const arguments *a, const char *name);
