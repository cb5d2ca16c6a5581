/* Converts text from the encoding that a torrent declares to UTF-8. */
#pragma once

#include "base/bytes.h"

typedef struct charset charset;

/* NULL if `name` is empty, UTF-8 or unknown. The other functions accept that, and convert nothing.
 */
charset *charset_open(span name);
void charset_close(charset *c);

/* Returns `text` in UTF-8, valid until the next call, or unchanged if it is not in the encoding. */
span charset_decode(charset *c, span text);
