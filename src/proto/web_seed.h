/* The text of web seeding (BEP 19): where a file is, and which part of it a server sent. */
#pragma once

#include "base/bytes.h"

#include <bittorrent/metainfo.h>

/* The URL of one of the torrent's files. `base` is the file itself if the torrent has no folder
 * and its path does not end in a slash. Otherwise the path, as the torrent spells it, is added
 * before any query. The caller frees the result. */
char *web_seed_url(const char *base, bool has_folder, const bt_file *file);

#define WEB_SEED_SIZE_UNKNOWN UINT64_MAX

typedef struct {
    uint64_t begin, end; /* begin < end <= file_size */
    uint64_t file_size;  /* or WEB_SEED_SIZE_UNKNOWN */
} content_range;

/* Reads the value of a Content-Range header, such as " bytes 0-99/1000\r\n". */
bool web_seed_parse_range(span value, content_range *out);
