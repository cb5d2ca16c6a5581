/* Reads a torrent's files from its info dictionary. */
#pragma once

#include "proto/bencode.h"
#include "proto/charset.h"
#include "proto/metainfo.h"

/* Values of the info dictionary; any may be absent. */
typedef struct {
    bencode name, name_utf8;
    bencode files;
    bencode length, attributes; /* of a torrent without `files` */
} metainfo_file_keys;

typedef struct {
    bt_file *items;
    size_t count, capacity;
    uint64_t total_size;
    bool has_folder;
    char *name;  /* of the top file or folder */
    char *paths; /* what the items point into */
} metainfo_files;

/* `out` starts zeroed, and is to be freed after a failure too. */
bt_status metainfo_files_read(const metainfo_file_keys *keys, charset *encoding,
                              const char *info_hash_hex, metainfo_files *out, bt_error *error);
void metainfo_files_free(metainfo_files *files);

/* The value of a ".utf-8" key if it is what it claims, else that of the plain key, converted.
 * Valid until `encoding` is used again. */
span metainfo_choose_text(bencode utf8, bencode plain, charset *encoding);
