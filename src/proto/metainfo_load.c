/* Reads a .torrent from a file or a pipe: the one place in this layer that does I/O. */
#include "base/error.h"
#include "base/memory.h"
#include "proto/metainfo.h"
#include "proto/metainfo_envelope.h"

#include <stdio.h>
#include <sys/stat.h>

enum {
    CHUNK_SIZE = 16384
};

static bt_status read_stream(FILE *stream, buffer *contents, bt_error *error)
{
    struct stat info;
    if (fstat(fileno(stream), &info) == 0 && (uint64_t)info.st_size > contents->maximum)
        return metainfo_envelope_too_large(error);
    uint8_t chunk[CHUNK_SIZE];
    size_t size = sizeof chunk;
    while (size == sizeof chunk) {
        size = fread(chunk, 1, sizeof chunk, stream);
        if (ferror(stream))
            return error_set(error, BT_BAD_TORRENT, "%m");
        if (!buffer_append(contents, chunk, size))
            return metainfo_envelope_too_large(error);
    }
    return BT_OK;
}

static bt_status read_file(const char *path, buffer *contents, bt_error *error)
{
    FILE *stream = fopen(path, "rbe");
    if (!stream)
        return error_set(error, BT_BAD_TORRENT, "%m");
    bt_status status = read_stream(stream, contents, error);
    fclose(stream);
    return status;
}

bt_status bt_metainfo_load(const char *path, bt_metainfo **out, bt_error *error)
{
    *out = NULL;
    char *subject = memory_format("\"%s\"", path);
    buffer contents = buffer_make(METAINFO_BYTES_MAX);
    bt_error cause;
    bt_status status = read_file(path, &contents, &cause);
    if (status == BT_OK)
        status = metainfo_parse_named(buffer_span(&contents), subject, out, error);
    else
        error_set(error, status, "cannot load %s: %s", subject, cause.message);
    buffer_free(&contents);
    free(subject);
    return status;
}
