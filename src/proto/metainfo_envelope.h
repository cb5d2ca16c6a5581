/* Finds the bencoded dictionary in a .torrent file, or says what the file is instead. */
#pragma once

#include "proto/bencode.h"

/* Fills `contents` with a copy of `file`, uncompressed, which `root` points into. The caller frees
 * it, after a failure too. */
bt_status metainfo_envelope_open(span file, buffer *contents, bencode *root, bt_error *error);

/* The refusal of a file that is larger than METAINFO_BYTES_MAX. */
bt_status metainfo_envelope_too_large(bt_error *error);
