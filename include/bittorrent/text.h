/* Makes names and figures fit to show. Each function returns `out`, always terminated. */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum {
    BT_FIGURE_SIZE = 24
};

/* Copies `text` as valid UTF-8 that cannot steer a terminal: control characters, direction
 * overrides and stray bytes become \xNN. Needs up to four times the length; cuts what does not
 * fit, between characters. */
char *bt_text_printable(char *out, size_t size, const char *text);

/* Copies `url` with passwords, query values and path parts that look like a passkey as "***". */
char *bt_text_masked_url(char *out, size_t size, const char *url);

/* "512 B", "1.2 GiB". */
char *bt_text_size(char out[BT_FIGURE_SIZE], uint64_t bytes);

/* "0.42 s", "3m 05s", "2h 10m", "3d 4h". */
char *bt_text_duration(char out[BT_FIGURE_SIZE], int64_t milliseconds);
