/* JSON that is always valid UTF-8 and cannot steer a terminal. */
#pragma once

#include <jansson.h>
#include <stdint.h>

/* A string of any bytes: valid UTF-8 stays as it is, and a stray byte becomes the text \xNN.
 * NULL gives null. */
json_t *json_text(const char *bytes);

/* Sets an integer member. */
void json_text_set_count(json_t *object, const char *key, uint64_t count);

/* `value` on one line, newline included, with controls and direction overrides as \uNNNN.
 * Takes the reference. The caller frees the result. */
char *json_text_line(json_t *value);
