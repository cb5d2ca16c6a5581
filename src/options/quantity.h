/* Reads the figures that people type. Each function takes the whole text or returns false: no
 * signs, spaces, exponents, or values too large to hold. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* "6881". */
bool quantity_whole(const char *text, uint64_t *out);

/* "2", "0.5". */
bool quantity_decimal(const char *text, double *out);

/* "16384", "500K", "1.5M", "2GiB": binary units, in either case. */
bool quantity_bytes(const char *text, uint64_t *bytes);

/* The same, and it may end in "/s". */
bool quantity_rate(const char *text, uint64_t *bytes_per_second);

/* "90" (seconds), "250ms", "90s", "5m", "1.5h", "2d". */
bool quantity_duration(const char *text, uint64_t *milliseconds);
