/* Text from strangers, and hex. The public half is <bittorrent/text.h>. */
#pragma once

#include "base/bytes.h"

#include <bittorrent/text.h>

/* The length of the valid UTF-8 character that `bytes` begins with, or 0. */
size_t text_character_length(span bytes);
bool text_is_utf8(span bytes);

/* bt_text_printable() for bytes that may hold zeros. */
char *text_printable(char *out, size_t size, span bytes);

/* `out` takes twice the size, and a terminator. */
char *text_to_hex(char *out, span bytes);

/* Reads exactly `size` bytes from twice as many digits of either case. */
bool text_from_hex(uint8_t *out, size_t size, span digits);
