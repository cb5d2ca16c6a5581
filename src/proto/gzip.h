/* Unpacks gzip data, which some sites serve in place of a .torrent file. */
#pragma once

#include "base/buffer.h"

bool gzip_has_signature(span bytes);

/* Appends the contents of the first member to `out`. False if the data is damaged or cut off, or
 * if it would pass the buffer's maximum, which sets `out->overflowed`. */
bool gzip_unpack(span packed, buffer *out);
