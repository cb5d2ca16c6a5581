/* Gives each file of a torrent a safe path of its own, by the rules in docs/limits.md.
 *
 * Describe every file with file_names_enter() for each of its folders, from the top one down, and
 * then file_names_add(). Time and memory are linear in the length of the paths. */
#pragma once

#include "proto/metainfo.h"

typedef struct file_names file_names;

/* The info hash in hex names a torrent that has no name, and must outlive the result. */
file_names *file_names_new(const char *info_hash_hex);
void file_names_free(file_names *names);

void file_names_enter(file_names *names, span folder);

/* A file that is not `stored` gives up its name to one that is. */
void file_names_add(file_names *names, span name, bool stored);

/* Fails with BT_BAD_TORRENT once the paths are past a limit. From then on nothing is added. */
bt_status file_names_check(const file_names *names, bt_error *error);

/* Sets `path` and `original_path` of `files`, in the order added. They point into `*text`, which
 * the caller frees. Call it once, after at least one file. */
bt_status file_names_assign(file_names *names, bt_file *files, char **text, bt_error *error);
