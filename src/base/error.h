/* Fills a bt_error. */
#pragma once

#include <bittorrent/error.h>

/* Formats the message, makes it printable, and returns `status`. `error` may be NULL, and an
 * argument may be its own old message. "%m" gives the text of errno. */
bt_status error_set(bt_error *error, bt_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
