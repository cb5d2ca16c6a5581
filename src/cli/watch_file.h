/* One file of the watch folder. */
#pragma once

#include <bittorrent/magnet.h>

typedef enum {
    WATCH_FILE_OTHER, /* hidden files too, which copying tools use until they are done */
    WATCH_FILE_TORRENT,
    WATCH_FILE_MAGNET,
} watch_file_kind;

watch_file_kind watch_file_kind_of(const char *name);

/* Whether a program has it open for writing. False where the system will not say. */
bool watch_file_is_being_written(const char *path);

/* Errors name the file. */
bt_status watch_file_load(const char *path, watch_file_kind kind, bt_source *out, bt_error *error);

/* Renames it to PATH.added, or PATH.2.added and so on. Returns false with errno set. */
bool watch_file_retire(const char *path);
