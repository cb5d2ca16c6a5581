/* A command's table of options, and the reading of one value. */
#pragma once

#include "proto/endpoint.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum {
    OPTION_FLAG,
    OPTION_TEXT, /* may be empty */
    OPTION_NAME, /* a path, address or URL */
    OPTION_PATH, /* in a config file, relative to that file */
    OPTION_IP,
    OPTION_LISTEN, /* as option_listen_address() reads it */
    OPTION_PEER,
    OPTION_CHOICE,
    OPTION_WHOLE,
    OPTION_PIECE_LENGTH,
    OPTION_RATE,
    OPTION_DURATION,
    OPTION_RATIO,
} option_kind;

typedef struct {
    const char *name;        /* without the dashes; NULL if it is only given bare */
    const char *placeholder; /* what the help calls its value */
    const char *help;
    const char *heading;        /* set on the first row of a group */
    const char *const *choices; /* ends with NULL */
    uint64_t minimum, maximum;  /* of a whole number */
    option_kind kind;
    char letter;     /* or 0 */
    bool takes_bare; /* arguments that are no option are its values */
    bool repeats;    /* every value is kept, rather than the last */
    bool required;
    bool secret;      /* taken only from a config file, as others can read a command line */
    bool not_in_file; /* taken only from the command line */
} option;

typedef struct {
    const char *name;
    const char *synopsis; /* what follows the program's name */
    const char *summary;
    const char *notes; /* ends its help; may be NULL */
    const option *options;
    size_t option_count;
} syntax;

/* Strings point into the command line, or belong to the `arguments` that hold the value. */
typedef struct {
    size_t count; /* how often it was given */
    const char *text;
    const char **texts; /* all `count` of them */
    uint64_t number;    /* in bytes or milliseconds, or the index of a choice */
    double ratio;
} option_value;

/* Fills `number` or `ratio`, as the kind asks. Returns false if `text` is not of that kind. */
bool option_read(const option *o, const char *text, option_value *value);

/* Reads "ADDRESS:PORT" or "[ADDRESS]:PORT". "PORT", ":PORT" and "*:PORT" give the address "::". */
bool option_listen_address(const char *text, endpoint *out);

/* What option_read() accepts, in words that follow "expected". The caller frees it. */
char *option_expectation(const option *o);
