/* Reads parameters whose values need no decoding, such as numbers and hex. */
#pragma once

#include "base/bytes.h"

/* The first value of that name, as sent. False if there is none. */
bool query_find(span query, const char *name, span *value);

/* Leaves `*number` alone if the parameter is absent. False unless it is a decimal number up to
 * `max`. */
bool query_number(span query, const char *name, uint32_t max, uint32_t *number);
