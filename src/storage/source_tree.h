/* The files that a new torrent is made of, chosen and ordered as mktorrent does: links are
 * followed, special files and empty folders are left out, and whole paths are sorted by byte. */
#pragma once

#include "storage/file_stamp.h"

#include <bittorrent/error.h>

#include <stddef.h>

typedef struct {
    char *path; /* from the tree's folder */
    file_stamp stamp;
} source_file;

typedef struct {
    char *name;
    char *folder; /* the shared folder, or the one that holds the shared file */
    bool has_folder;
    source_file *files;
    size_t count;
    size_t capacity;
} source_tree;

/* Leaves out the file that `excluded` stamps. Free `out` even after a failure. */
bt_status source_tree_list(source_tree *out, const char *path, const file_stamp *excluded,
                           bt_error *error);
void source_tree_free(source_tree *tree);
