/* Builds a torrent and its random payload in memory, for the suites of any layer. */
#pragma once

#include "proto/metainfo.h"

typedef struct {
    const char *path; /* within the torrent's folder, with "/" between its parts */
    uint64_t length;
    bool pad;
} test_file;

/* Zero is the default for every field. */
typedef struct {
    const char *name;      /* "payload" */
    uint32_t piece_length; /* 16 KiB */
    const test_file *files;
    size_t file_count;
    uint64_t length; /* without `files`: the torrent is one file of this length */
    const char *tracker;
    bool is_private;
    uint64_t seed; /* the same seed gives the same payload */
} torrent_recipe;

typedef struct {
    bt_metainfo *metainfo; /* metainfo_bytes() gives the .torrent file */
    const bt_metainfo_facts *facts;
    uint8_t *payload; /* facts->total_size bytes, with zeros for pad files */
} test_torrent;

test_torrent test_torrent_build(torrent_recipe recipe);
void test_torrent_free(test_torrent *torrent);

/* Writes the files as a finished download in `folder` has them, creating the folders. */
void test_torrent_write_payload(const test_torrent *torrent, const char *folder);

/* Fails the test unless `folder` holds each file byte for byte. */
void test_torrent_assert_payload(const test_torrent *torrent, const char *folder);
