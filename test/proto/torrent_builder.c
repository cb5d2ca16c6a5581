#include "proto/torrent_builder.h"

#include "base/memory.h"
#include "hash/sha1.h"
#include "proto/bencode.h"
#include "support/suite.h"

static span make_payload(const torrent_recipe *recipe)
{
    size_t size = recipe->files ? 0 : recipe->length;
    for (size_t i = 0; recipe->files && i < recipe->file_count; i++)
        size += recipe->files[i].length;
    uint8_t *payload = memory_resize(NULL, size, 1);
    rng random = {recipe->seed};
    rng_fill(&random, payload, size);
    size_t offset = 0;
    for (size_t i = 0; recipe->files && i < recipe->file_count; i++) {
        if (recipe->files[i].pad)
            memset(payload + offset, 0, recipe->files[i].length);
        offset += recipe->files[i].length;
    }
    return (span){payload, size};
}

static void put_number(buffer *out, const char *key, uint64_t value)
{
    bencode_put_text(out, key);
    bencode_put_integer(out, (int64_t)value);
}

static void put_text(buffer *out, const char *key, const char *value)
{
    bencode_put_text(out, key);
    bencode_put_text(out, value);
}

static void put_file(buffer *out, const test_file *file)
{
    bencode_open_dictionary(out);
    if (file->pad)
        put_text(out, "attr", "p");
    put_number(out, "length", file->length);
    bencode_put_text(out, "path");
    bencode_open_list(out);
    for (const char *part = file->path ? file->path : ".pad/0"; part;) {
        size_t size = strcspn(part, "/");
        bencode_put_string(out, (span){(const uint8_t *)part, size});
        part = part[size] ? part + size + 1 : NULL;
    }
    bencode_close(out);
    bencode_close(out);
}

static void put_pieces(buffer *out, span payload, size_t piece_length)
{
    buffer hashes = buffer_make(METAINFO_BYTES_MAX);
    for (size_t at = 0; at < payload.size; at += piece_length) {
        span piece = {payload.data + at, MIN(piece_length, payload.size - at)};
        sha1_digest(piece, buffer_extend(&hashes, SHA1_SIZE));
    }
    put_number(out, "piece length", piece_length);
    bencode_put_text(out, "pieces");
    bencode_put_string(out, buffer_span(&hashes));
    buffer_free(&hashes);
}

static void put_info(buffer *out, const torrent_recipe *recipe, span payload)
{
    bencode_open_dictionary(out);
    if (recipe->files) {
        bencode_put_text(out, "files");
        bencode_open_list(out);
        for (size_t i = 0; i < recipe->file_count; i++)
            put_file(out, &recipe->files[i]);
        bencode_close(out);
    } else {
        put_number(out, "length", payload.size);
    }
    put_text(out, "name", recipe->name ? recipe->name : "payload");
    put_pieces(out, payload, recipe->piece_length ? recipe->piece_length : 16 * KIB);
    if (recipe->is_private)
        put_number(out, "private", 1);
    bencode_close(out);
}

test_torrent test_torrent_build(torrent_recipe recipe)
{
    span payload = make_payload(&recipe);
    buffer file = buffer_make(METAINFO_BYTES_MAX);
    bencode_open_dictionary(&file);
    if (recipe.tracker)
        put_text(&file, "announce", recipe.tracker);
    bencode_put_text(&file, "info");
    put_info(&file, &recipe, payload);
    bencode_close(&file);

    test_torrent torrent = {.payload = (uint8_t *)payload.data};
    bt_error error;
    bt_status status = bt_metainfo_parse(file.data, file.size, &torrent.metainfo, &error);
    ck_assert_msg(status == BT_OK, "%s", error.message);
    torrent.facts = bt_metainfo_describe(torrent.metainfo);
    buffer_free(&file);
    return torrent;
}

void test_torrent_free(test_torrent *torrent)
{
    bt_metainfo_release(torrent->metainfo);
    free(torrent->payload);
    *torrent = (test_torrent){0};
}

typedef void file_action(const char *path, span bytes);

static void for_each_stored_file(const test_torrent *torrent, const char *folder, file_action *act)
{
    for (size_t i = 0; i < torrent->facts->file_count; i++) {
        const bt_file *file = &torrent->facts->files[i];
        if (file->pad)
            continue;
        char *path = memory_format("%s/%s", folder, file->path);
        act(path, (span){torrent->payload + file->offset, file->length});
        free(path);
    }
}

void test_torrent_write_payload(const test_torrent *torrent, const char *folder)
{
    for_each_stored_file(torrent, folder, test_write_file);
}

static void assert_file_holds(const char *path, span bytes)
{
    buffer found = test_read_file(path);
    ck_assert_msg(found.size == bytes.size, "%s has %zu bytes, not %zu", path, found.size,
                  bytes.size);
    ck_assert_msg(bytes.size == 0 || memcmp(found.data, bytes.data, bytes.size) == 0,
                  "%s holds other data", path);
    buffer_free(&found);
}

void test_torrent_assert_payload(const test_torrent *torrent, const char *folder)
{
    for_each_stored_file(torrent, folder, assert_file_holds);
}
