/* Reads a command line against a command's table.
 *
 * It takes "--name value", "--name=value", "-n value", "-nvalue" and "-abc", in any order with
 * bare arguments, and all after "--" is bare. Names are never abbreviated, so that a new option
 * cannot break a script. */
#pragma once

#include "options/option.h"

/* Every command has these besides its own. */
enum {
    COMMON_HELP,
    COMMON_VERSION,
    COMMON_OPTION_COUNT
};
extern const option COMMON_OPTIONS[COMMON_OPTION_COUNT];

typedef struct {
    const syntax *syntax;
    option_value *values; /* one for each of its options */
    option_value *common; /* and for each of COMMON_OPTIONS */
    const char *first_bare;
    char *problem; /* the first thing wrong, or NULL */
    char **kept;   /* the texts of values that came from a file */
    size_t kept_count;
} arguments;

/* `words` ends with NULL, and must outlast the result. Reading goes on past a problem, so that
 * --help and --json count wherever they stand. */
arguments arguments_read(const syntax *s, char *const *words);
void arguments_free(arguments *a);

/* Adds a value that is not from the command line, and takes `text`, which option_read() accepts. */
void arguments_add(arguments *a, size_t row, char *text);

/* How often the option called `name` was given; 0 if the command has none such. */
size_t arguments_count(const arguments *a, const char *name);

/* Its last value, or NULL. */
const char *arguments_text(const arguments *a, const char *name);
