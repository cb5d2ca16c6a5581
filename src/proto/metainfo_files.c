#include "proto/metainfo_files.h"

#include "base/error.h"
#include "base/memory.h"
#include "base/text.h"
#include "proto/file_names.h"

#define TOTAL_SIZE_MAX ((uint64_t)METAINFO_PIECES_MAX * METAINFO_PIECE_LENGTH_MAX)

enum {
    KEY_LENGTH,
    KEY_PATH,
    KEY_PATH_UTF8,
    KEY_ATTRIBUTES,
    KEY_SYMLINK_PATH,
    KEY_COUNT,
};

static const char *const KEYS[KEY_COUNT] = {
    [KEY_LENGTH] = "length",
    [KEY_PATH] = "path",
    [KEY_PATH_UTF8] = "path.utf-8",
    [KEY_ATTRIBUTES] = "attr",
    [KEY_SYMLINK_PATH] = "symlink path",
};

typedef struct {
    metainfo_files *files;
    file_names *names;
    charset *encoding;
    span top_name;
} file_reader;

span metainfo_choose_text(bencode utf8, bencode plain, charset *encoding)
{
    span text = bencode_string(utf8);
    if (text.size > 0 && (plain.type != BENCODE_STRING || text_is_utf8(text)))
        return text;
    return charset_decode(encoding, bencode_string(plain));
}

static bool has_attribute(bencode attributes, char letter)
{
    span letters = bencode_string(attributes);
    return letters.size > 0 && memchr(letters.data, letter, letters.size);
}

static bool is_path(bencode path, bool must_be_utf8)
{
    bencode_cursor parts = bencode_items(path);
    if (path.type != BENCODE_LIST || (must_be_utf8 && parts.rest.size == 0))
        return false;
    for (bencode part; bencode_next(&parts, &part);) {
        if (part.type != BENCODE_STRING || (must_be_utf8 && !text_is_utf8(bencode_string(part))))
            return false;
    }
    return true;
}

static bt_status add_file(metainfo_files *files, bt_file file, int64_t length, bt_error *error)
{
    if (files->count == METAINFO_FILES_MAX)
        return error_set(error, BT_BAD_TORRENT, "its files are past the limit of %d",
                         METAINFO_FILES_MAX);
    if (length < 0)
        return error_set(error, BT_BAD_TORRENT, "the length of file %zu is missing or negative",
                         files->count + 1);
    if ((uint64_t)length > TOTAL_SIZE_MAX - files->total_size) {
        char limit[BT_FIGURE_SIZE];
        return error_set(error, BT_BAD_TORRENT, "its data is past the limit of %s",
                         bt_text_size(limit, TOTAL_SIZE_MAX));
    }
    file.offset = files->total_size;
    file.length = (uint64_t)length;
    files->total_size += file.length;
    files->items = memory_grow(files->items, &files->capacity, files->count + 1, sizeof file);
    files->items[files->count++] = file;
    return BT_OK;
}

/* An empty list stands for one empty name. */
static void add_path(file_reader *r, bencode path, charset *encoding, bool stored)
{
    file_names_enter(r->names, r->top_name);
    bencode_cursor parts = bencode_items(path);
    bencode part = {.type = BENCODE_ABSENT};
    while (bencode_next(&parts, &part) && parts.rest.size > 0)
        file_names_enter(r->names, charset_decode(encoding, bencode_string(part)));
    file_names_add(r->names, charset_decode(encoding, bencode_string(part)), stored);
}

static bt_status read_entry(file_reader *r, bencode entry, bt_error *error)
{
    bencode values[KEY_COUNT];
    bencode_get_many(entry, KEYS, KEY_COUNT, values);
    bt_file file = {
        .pad = has_attribute(values[KEY_ATTRIBUTES], 'p'),
        .executable = has_attribute(values[KEY_ATTRIBUTES], 'x'),
    };
    file.symlink = !file.pad && has_attribute(values[KEY_ATTRIBUTES], 'l') &&
                   values[KEY_SYMLINK_PATH].type != BENCODE_ABSENT;
    int64_t length = file.symlink ? 0 : bencode_integer(values[KEY_LENGTH], -1);
    bt_status status = add_file(r->files, file, length, error);
    if (status != BT_OK)
        return status;
    if (file.symlink && !is_path(values[KEY_SYMLINK_PATH], false))
        return error_set(error, BT_BAD_TORRENT,
                         "the link target of file %zu is not a list of names", r->files->count);

    bool stored = !file.pad && !file.symlink;
    if (is_path(values[KEY_PATH_UTF8], true))
        add_path(r, values[KEY_PATH_UTF8], NULL, stored);
    else if (is_path(values[KEY_PATH], false))
        add_path(r, values[KEY_PATH], r->encoding, stored);
    else if (file.pad)
        add_path(r, (bencode){.type = BENCODE_ABSENT}, NULL, stored);
    else
        return error_set(error, BT_BAD_TORRENT,
                         "the path of file %zu is missing or not a list of names", r->files->count);
    return file_names_check(r->names, error);
}

static bt_status read_list(file_reader *r, bencode list, bt_error *error)
{
    bencode_cursor entries = bencode_items(list);
    if (list.type != BENCODE_LIST || entries.rest.size == 0)
        return error_set(error, BT_BAD_TORRENT, "it lists no files");
    bt_status status = BT_OK;
    for (bencode entry; status == BT_OK && bencode_next(&entries, &entry);)
        status = read_entry(r, entry, error);
    return status;
}

static bt_status read_only_file(file_reader *r, const metainfo_file_keys *keys, bt_error *error)
{
    file_names_add(r->names, r->top_name, true);
    bt_file file = {.executable = has_attribute(keys->attributes, 'x')};
    return add_file(r->files, file, bencode_integer(keys->length, -1), error);
}

bt_status metainfo_files_read(const metainfo_file_keys *keys, charset *encoding,
                              const char *info_hash_hex, metainfo_files *out, bt_error *error)
{
    span name = metainfo_choose_text(keys->name_utf8, keys->name, encoding);
    uint8_t *name_copy = memory_copy(name.data, name.size);
    file_reader r = {out, file_names_new(info_hash_hex), encoding, {name_copy, name.size}};
    out->has_folder =
        bencode_items(keys->files).rest.size > 0 || keys->length.type == BENCODE_ABSENT;
    bt_status status =
        out->has_folder ? read_list(&r, keys->files, error) : read_only_file(&r, keys, error);
    if (status == BT_OK)
        status = file_names_assign(r.names, out->items, &out->paths, error);
    if (status == BT_OK)
        out->name = memory_copy(out->items[0].path, strcspn(out->items[0].path, "/"));
    file_names_free(r.names);
    free(name_copy);
    return status;
}

void metainfo_files_free(metainfo_files *files)
{
    free(files->items);
    free(files->name);
    free(files->paths);
}
