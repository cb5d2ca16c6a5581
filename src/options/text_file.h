/* Reads a file of lines as people and their editors save it.
 *
 * It may be UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; other bytes pass as they
 * are, since a path may hold any. Lines end with LF, CRLF, CR or the end of the file. Blank lines,
 * and those that begin with "#" or ";", are skipped. */
#pragma once

#include "base/bytes.h"

#include <bittorrent/error.h>

/* `line` is trimmed, and is the visitor's to change until it returns. A failure ends the reading,
 * and its message gets the file's name and the line's number in front. */
typedef bt_status text_file_visitor(void *context, char *line, bt_error *error);

/* Fails with BT_INVALID, or as the visitor did. */
bt_status text_file_read(const char *path, text_file_visitor *visit, void *context,
                         bt_error *error);
bt_status text_file_parse(span bytes, const char *path, text_file_visitor *visit, void *context,
                          bt_error *error);

/* Cuts the spaces off both ends, the invisible ones that come with pasted text too. */
char *text_file_trim(char *text);

/* Cuts `text` down to its value: what stands in quotes, or all before a " #". Returns NULL, having
 * filled `error`, if a quote is not closed or more than a comment follows it. */
char *text_file_value(char *text, bt_error *error);

/* Where `path` leads if the file `origin` names it: from that file's folder, or from the home
 * folder if it begins with "~/". The caller frees it. */
char *text_file_resolve(const char *origin, const char *path);
