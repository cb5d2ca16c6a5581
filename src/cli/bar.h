/* A progress bar that gives way, a part at a time, as the terminal narrows. */
#pragma once

#include "cli/console.h"

/* From 0 to 100. Rounds down to a tenth, so that only the end reads as 100. */
double bar_percent(uint64_t done, uint64_t total);

/* "name [=====>    ]  52.0%  figures". The figures are kept before the bar, and the bar before
 * the whole name. */
live_line bar_line(size_t columns, const char *name, uint64_t done, uint64_t total,
                   const char *figures);

/* Progress of bt_create() and bt_verify(). */
typedef struct {
    console *console;
    const char *label;
    int64_t started_ms;
} hashing_bar;

/* Also starts to watch for Ctrl-C. */
hashing_bar bar_begin_hashing(console *c, const char *label);

/* A bt_progress_fn whose context is a hashing_bar. */
bool bar_show_hashing(void *context, uint64_t done_bytes, uint64_t total_bytes);

/* Takes the bar away and tells of a failure. Returns the exit code for `status`. */
int bar_end_hashing(hashing_bar *bar, bt_status status, const bt_error *error);
