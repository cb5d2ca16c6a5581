/* Odd torrents in few words. The notation is bencode with strings in single quotes, in which `^`
 * stands for a zero byte. Spaces between values are ignored: "d 'name' 'a^b' 'length' i1e e". */
#pragma once

#include "base/buffer.h"
#include "proto/metainfo.h"

/* The keys of an info dictionary for one piece, and for a file of one byte in it. */
#define ONE_PIECE "'piece length' i16777216e 'pieces' '01234567890123456789'"
#define ONE_FILE "'name' 'n' 'length' i1e " ONE_PIECE

/* Appends the bencode. */
void notation_append(buffer *out, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Fails the test unless the bytes load and keep every invariant. The caller releases the result. */
bt_metainfo *assert_loads(span file);

/* Fails the test unless the bytes are refused with a message that holds `cause`. */
void assert_refused(span file, const char *cause);

/* assert_loads() for a torrent in the notation. */
bt_metainfo *notation_load(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Appends one gzip member that holds `repeats` copies of `bytes`. */
void append_gzip(buffer *out, span bytes, size_t repeats);
