/* Reads a config file whose keys are a command's long options: "key = value" on each line.
 *
 * Keys may be in any case, and have "_" for "-". A flag takes yes or no, or stands alone. Only an
 * option that repeats may have several lines. What the command line gave stays as it is, but every
 * line is checked. */
#pragma once

#include "options/arguments.h"

#include <bittorrent/error.h>

/* Both fail with BT_INVALID. */
bt_status config_read(arguments *a, const char *path, bt_error *error);
bt_status config_parse(arguments *a, span bytes, const char *path, bt_error *error);
