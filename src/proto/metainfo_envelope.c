#include "proto/metainfo_envelope.h"

#include "base/error.h"
#include "base/memory.h"
#include "proto/gzip.h"
#include "proto/metainfo.h"

#include <ctype.h>

static const struct {
    const char *opening;
    const char *description;
} IMPOSTORS[] = {
    {"<", "a web page, not a torrent; the site may want you to log in first"},
    {"{", "JSON, not a torrent; open it to see what the site answered"},
    {"magnet:", "a magnet link, not a torrent file"},
    {"http://", "a web address, not a torrent; download what it points to"},
    {"https://", "a web address, not a torrent; download what it points to"},
    {"PK\3\4", "a ZIP archive, not a torrent; unpack it first"},
    {"Rar!", "a RAR archive, not a torrent; unpack it first"},
    {"\x1f\x8b", "compressed twice; unpack it with gunzip first"},
};

static bool begins_with(span bytes, const char *text)
{
    return span_is((span){bytes.data, MIN(bytes.size, strlen(text))}, text);
}

/* Web scripts put a byte order mark or blank lines before what they serve. */
static span skip_preamble(span bytes)
{
    static const char BYTE_ORDER_MARK[] = "\xef\xbb\xbf";
    size_t skipped = begins_with(bytes, BYTE_ORDER_MARK) ? strlen(BYTE_ORDER_MARK) : 0;
    while (skipped < bytes.size && isspace(bytes.data[skipped]))
        skipped++;
    return (span){bytes.data + skipped, bytes.size - skipped};
}

static const char *describe_impostor(span bytes)
{
    if (bytes.size == 0)
        return "empty; download it again";
    for (size_t i = 0; i < COUNT_OF(IMPOSTORS); i++) {
        if (begins_with(bytes, IMPOSTORS[i].opening))
            return IMPOSTORS[i].description;
    }
    return "not a torrent: it does not begin with a bencoded dictionary";
}

bt_status metainfo_envelope_too_large(bt_error *error)
{
    return error_set(error, BT_BAD_TORRENT, "it is past the limit of %zu MiB for a torrent file",
                     METAINFO_BYTES_MAX / MIB);
}

bt_status metainfo_envelope_open(span file, buffer *contents, bencode *root, bt_error *error)
{
    *contents = buffer_make(METAINFO_BYTES_MAX);
    bool whole = gzip_has_signature(file) ? gzip_unpack(file, contents)
                                          : buffer_append(contents, file.data, file.size);
    if (contents->overflowed)
        return metainfo_envelope_too_large(error);
    if (!whole)
        return error_set(error, BT_BAD_TORRENT,
                         "its gzip data is damaged or cut off; download it again");
    span body = skip_preamble(buffer_span(contents));
    if (!begins_with(body, "d"))
        return error_set(error, BT_BAD_TORRENT, "it is %s", describe_impostor(body));
    bt_error fault;
    if (bencode_parse(body, root, &fault) != BT_OK)
        return error_set(error, BT_BAD_TORRENT, "it is damaged: %s; download it again",
                         fault.message);
    return BT_OK;
}
