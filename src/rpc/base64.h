/* Base64, as RFC 4648 has it. */
#pragma once

#include "base/buffer.h"

/* The caller frees the text. */
char *base64_encode(span bytes);

/* Appends to `out`. Takes line breaks. False for anything else that is not
 * base64, or if `out` is full. */
bool base64_decode(span text, buffer *out);
