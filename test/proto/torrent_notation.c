#include "proto/torrent_notation.h"

#include "proto/metainfo_invariants.h"
#include "support/suite.h"

#include <stdarg.h>
#include <stdio.h>

#define ZLIB_CONST
#include <zlib.h>

__attribute__((format(printf, 2, 0))) static void translate(buffer *out, const char *format,
                                                            va_list arguments)
{
    char *text = NULL;
    if (vasprintf(&text, format, arguments) < 0)
        abort();
    bool quoted = false;
    for (const char *at = text; *at; at++) {
        if (*at == '\'' && !quoted)
            buffer_format(out, "%zu:", strcspn(at + 1, "'"));
        if (*at == '\'')
            quoted = !quoted;
        else if (quoted || *at != ' ')
            buffer_append(out, *at == '^' ? "" : at, 1);
    }
    free(text);
}

void notation_append(buffer *out, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    translate(out, format, arguments);
    va_end(arguments);
}

bt_metainfo *assert_loads(span file)
{
    bt_metainfo *metainfo;
    bt_error error;
    bt_status status = bt_metainfo_parse(file.data, file.size, &metainfo, &error);
    ck_assert_msg(status == BT_OK, "%s", error.message);
    const char *broken = broken_metainfo_invariant(metainfo);
    ck_assert_msg(!broken, "%s", broken);
    return metainfo;
}

void assert_refused(span file, const char *cause)
{
    bt_metainfo *metainfo;
    bt_error error;
    ck_assert_int_eq(bt_metainfo_parse(file.data, file.size, &metainfo, &error), BT_BAD_TORRENT);
    ck_assert_ptr_null(metainfo);
    ck_assert_msg(strstr(error.message, cause), "no \"%s\" in: %s", cause, error.message);
}

bt_metainfo *notation_load(const char *format, ...)
{
    buffer file = buffer_make(MIB);
    va_list arguments;
    va_start(arguments, format);
    translate(&file, format, arguments);
    va_end(arguments);
    bt_metainfo *metainfo = assert_loads(buffer_span(&file));
    buffer_free(&file);
    return metainfo;
}

void append_gzip(buffer *out, span bytes, size_t repeats)
{
    z_stream stream = {0};
    ck_assert_int_eq(deflateInit2(&stream, 1, Z_DEFLATED, MAX_WBITS + 16, 8, Z_RLE), Z_OK);
    for (size_t i = 1; i <= repeats; i++) {
        stream.next_in = bytes.data;
        stream.avail_in = bytes.size;
        do {
            uint8_t chunk[4096];
            stream.next_out = chunk;
            stream.avail_out = sizeof chunk;
            deflate(&stream, i == repeats ? Z_FINISH : Z_NO_FLUSH);
            buffer_append(out, chunk, sizeof chunk - stream.avail_out);
        } while (stream.avail_out == 0);
    }
    deflateEnd(&stream);
}
