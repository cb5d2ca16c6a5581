#include "proto/gzip.h"

#define ZLIB_CONST
#include <zlib.h>

enum {
    CHUNK_SIZE = 16384,
    GZIP_WINDOW_BITS = MAX_WBITS + 16, /* zlib's way to ask for a gzip header */
};

bool gzip_has_signature(span bytes)
{
    return bytes.size >= 2 && load_u16(bytes.data) == 0x1f8b;
}

bool gzip_unpack(span packed, buffer *out)
{
    z_stream stream = {.next_in = packed.data, .avail_in = (uInt)MIN(packed.size, UINT_MAX)};
    int result = inflateInit2(&stream, GZIP_WINDOW_BITS);
    while (result == Z_OK && !out->overflowed) {
        uint8_t chunk[CHUNK_SIZE];
        stream.next_out = chunk;
        stream.avail_out = sizeof chunk;
        result = inflate(&stream, Z_NO_FLUSH);
        buffer_append(out, chunk, sizeof chunk - stream.avail_out);
    }
    inflateEnd(&stream);
    return result == Z_STREAM_END && !out->overflowed;
}
