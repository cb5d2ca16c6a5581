/* All that the program shows: lines for people, events for programs, and on a terminal a few live
 * lines that stay below the rest. Every line is made printable here, so callers may pass a
 * stranger's text. A reader that goes away costs the output and nothing else. */
#pragma once

#include "cli/interrupt.h"
#include "cli/json_text.h"
#include "cli/stream.h"

typedef struct {
    stream out, err;
    bool json;  /* standard output carries events and nothing else */
    bool quiet; /* errors only */
    interrupt interrupt;
    char *live;        /* the live lines, ready to write, or NULL */
    size_t live_count; /* how many are on the screen */
} console;

void console_open(console *c);

/* Returns `exit_code`, or a disk error in place of success if the output could not be stored. */
int console_close(console *c, int exit_code);

/* A line on standard output, unless quiet or showing JSON. */
void console_print(console *c, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* A line coloured by level, or a "log" event. Warnings and errors go to standard error.
 * `info_hash` may be NULL. */
void console_log(console *c, bt_log_level level, const char *source, const char *info_hash,
                 const char *text);

/* An object with the keys that every event has. `info_hash` may be NULL. */
json_t *console_new_event(const char *type, const char *info_hash);

/* Prints `value` on one line if JSON was asked for, unless quiet. Takes the reference. */
void console_emit(console *c, json_t *value);

/* Shows an error in every mode, and returns `exit_code`. `info_hash` may be NULL. */
int console_error(console *c, int exit_code, const char *status, const char *info_hash,
                  const char *message);

/* The same for the engine's error, with the exit code that its status calls for. */
int console_fail(console *c, const bt_error *error, const char *info_hash);

/* The same for wrong usage. */
int console_refuse(console *c, const char *message);

bool console_is_live(const console *c);

/* The room for live lines. */
size_t console_columns(const console *c);
size_t console_rows(const console *c);

typedef struct {
    char text[BT_MESSAGE_SIZE];
    bt_log_level level; /* gives the colour */
} live_line;

/* Replaces the live lines, each cut to the terminal's width. None clears them. */
void console_show_live(console *c, const live_line *lines, size_t count);
