/* Checks a method's arguments against a table, so that the method may then read them freely. */
#pragma once

#include <bittorrent/error.h>

#include <jansson.h>
#include <stdbool.h>

typedef enum {
    PARAMETER_FLAG,  /* true, false, 0 or 1 */
    PARAMETER_COUNT, /* a whole number from 0 to INT32_MAX */
    PARAMETER_MODE,  /* 0, 1 or 2 */
    PARAMETER_RATIO, /* any number from 0 */
    PARAMETER_TEXT,
    PARAMETER_PATH,    /* absolute */
    PARAMETER_TEXTS,   /* a list */
    PARAMETER_INDEXES, /* a list of counts */
    PARAMETER_IDS,     /* a number, a string, or a list of those */
    /* Features that we lack: only the value that says so passes. */
    PARAMETER_ONLY_OFF, /* false, 0, "" or [] */
    PARAMETER_ONLY_ON,
} parameter_kind;

typedef struct {
    const char *name; /* NULL ends a table */
    parameter_kind kind;
} parameter;

/* Drops null members other than "ids". Fails with BT_INVALID for one of the wrong kind, or not in
 * `table`. */
bt_status parameters_check(json_t *arguments, const parameter *table, bt_error *error);

/* These give `fallback`, or NULL, if the argument is absent. */
bool parameters_flag(const json_t *arguments, const char *name, bool fallback);
double parameters_number(const json_t *arguments, const char *name, double fallback);
const char *parameters_text(const json_t *arguments, const char *name);
