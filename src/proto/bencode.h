/* Bencode, read in place and written to a buffer.
 *
 * bencode_parse() checks a whole value once, without recursion or allocation. A value is then only
 * a view of its own bytes, which must outlive it. Unsorted keys and leading zeros are accepted; of
 * two equal keys the first counts. Every accessor accepts a value of any type, or an absent one,
 * so lookups can be chained. */
#pragma once

#include "base/buffer.h"

#include <bittorrent/error.h>

enum {
    BENCODE_DEPTH_MAX = 100
};

typedef enum {
    BENCODE_ABSENT,
    BENCODE_INTEGER,
    BENCODE_STRING,
    BENCODE_LIST,
    BENCODE_DICTIONARY,
} bencode_type;

typedef struct {
    bencode_type type;
    span raw; /* its encoded bytes */
} bencode;

/* Reads the value that `input` begins with; whatever follows `out->raw` is the caller's.
 * Fails with BT_PROTOCOL, naming the fault and its offset. */
bt_status bencode_parse(span input, bencode *out, bt_error *error);

/* Takes time in proportion to the dictionary's size. */
bencode bencode_get(bencode dictionary, const char *key);

/* Sets `values[i]` to the value of `keys[i]`, all in one walk. */
void bencode_get_many(bencode dictionary, const char *const keys[], size_t count, bencode values[]);

int64_t bencode_integer(bencode value, int64_t otherwise);

/* {NULL, 0} for anything but a string. */
span bencode_string(bencode value);

/* Walks a list's items, or a dictionary's keys and values in turn. Empty for other types. */
typedef struct {
    span rest;
} bencode_cursor;

bencode_cursor bencode_items(bencode container);
bool bencode_next(bencode_cursor *cursor, bencode *item);

/* Writing. The caller puts keys in sorted order, and checks `out->overflowed` at the end. */
void bencode_put_integer(buffer *out, int64_t value);
void bencode_put_string(buffer *out, span bytes);
void bencode_put_text(buffer *out, const char *text);
void bencode_open_list(buffer *out);
void bencode_open_dictionary(buffer *out);
void bencode_close(buffer *out);

/* A dictionary's key and its value. */
void bencode_put_integer_field(buffer *out, const char *key, int64_t value);
void bencode_put_string_field(buffer *out, const char *key, span bytes);
void bencode_put_text_field(buffer *out, const char *key, const char *text);
