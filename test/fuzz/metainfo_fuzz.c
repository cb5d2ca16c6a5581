/* What loads has safe, distinct paths that cover its pieces. A refusal is printable. */
#include "base/buffer.h"
#include "base/text.h"
#include "fuzz/fuzz.h"
#include "proto/metainfo_invariants.h"

#include <stdio.h>
#include <zlib.h>

static const char *broken_invariant(const bt_metainfo *metainfo)
{
    const bt_metainfo_facts *facts = bt_metainfo_describe(metainfo);
    span info = metainfo_info_bytes(metainfo);
    if (metainfo_piece_hash(metainfo, facts->piece_count - 1) + BT_HASH_SIZE >
        info.data + info.size)
        return "a piece hash is outside the info dictionary";
    char *link = bt_metainfo_magnet(metainfo);
    bool plain = strstr(link, facts->info_hash_hex) && !strpbrk(link, " \n\"<#");
    free(link);
    return plain ? broken_metainfo_invariant(metainfo) : "the magnet link is malformed";
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    bt_metainfo *metainfo;
    bt_error error;
    const char *broken = NULL;
    if (bt_metainfo_parse(data, size, &metainfo, &error) == BT_OK)
        broken = broken_invariant(metainfo);
    else if (!text_is_utf8(span_of_text(error.message)) || strpbrk(error.message, "\n\x1b"))
        broken = "the refusal is not printable";
    if (broken) {
        fprintf(stderr, "%s\n", broken);
        abort();
    }
    bt_metainfo_release(metainfo);
    return 0;
}

/* As one stored block, which mutations leave readable but for its checksum. */
static void add_as_gzip(fuzz_seed_sink *add, span bytes)
{
    uint8_t packed[2 * KIB];
    z_stream stream = {.next_in = (uint8_t *)bytes.data,
                       .avail_in = (uInt)bytes.size,
                       .next_out = packed,
                       .avail_out = sizeof packed};
    deflateInit2(&stream, Z_NO_COMPRESSION, Z_DEFLATED, MAX_WBITS + 16, 8, Z_DEFAULT_STRATEGY);
    deflate(&stream, Z_FINISH);
    add((span){packed, stream.total_out});
    deflateEnd(&stream);
}

static void add_torrent(fuzz_seed_sink *add, const char *root_keys, const char *info_keys)
{
    buffer file = buffer_make(KIB);
    buffer_format(&file, "d%s4:infod%s12:piece lengthi16384e6:pieces20:%020dee", root_keys,
                  info_keys, 0);
    add(buffer_span(&file));
    add_as_gzip(add, buffer_span(&file));
    buffer_free(&file);
}

#define FILE_AT(parts) "d6:lengthi1e4:pathl" parts "ee"

void fuzz_seeds(fuzz_seed_sink *add)
{
    add_torrent(add, "8:announce9:udp://t:17:comment1:c10:created by1:b13:creation datei1e",
                "6:lengthi5e4:name11:.bittorrent7:privatei1e6:source1:s");
    add_torrent(add, "13:announce-listll8:http://a0:e9: http://be8:url-listl12:http://w/a be",
                "5:filesl" FILE_AT("1:a") FILE_AT("1:a") FILE_AT("1:a2:..") FILE_AT("3:a~1")
                    FILE_AT("3:a/b0:") "e4:name1:n");
    add_torrent(add, "8:encoding3:GBK",
                "5:filesld4:attr1:p6:lengthi3eed4:attr2:lx4:pathl1:le12:symlink pathl1:aee"
                "d6:lengthi1e4:pathl2:\xd6\xd0"
                "e10:path.utf-8l1:ueee4:name2:\xce\xc4"
                "10:name.utf-80:");
    char *long_names =
        memory_format("5:filesl" FILE_AT("260:%0256d.txt") FILE_AT("260:%0256d.txt") "e", 1, 2);
    add_torrent(add, "", long_names);
    free(long_names);
    add(span_of_text("d4:infod12:meta versioni2eee"));
    add(span_of_text("d14:failure reason2:noe"));
    add(span_of_text("\xef\xbb\xbf <html>"));
}
