/* Checks and merges what callers and stored files may set. Each change is all or nothing. */
#pragma once

#include <bittorrent/collection.h>

#define SETTINGS_ALL (~0U)

typedef struct {
    char **texts;
    size_t count;
} label_set;

bt_status settings_merge(bt_settings *to, const bt_settings *from, unsigned fields,
                         bt_error *error);
bt_status settings_merge_entry(bt_entry_settings *to, const bt_entry_settings *from,
                               unsigned fields, bt_error *error);

/* As the session takes it. */
uint64_t settings_rate(bt_limit limit);

/* A relative `folder` is taken to be within `base`. */
bt_status settings_resolve_folder(char out[BT_FOLDER_SIZE], const char *base, const char *folder,
                                  bt_error *error);

bt_status settings_check_priorities(const bt_priority *priorities, size_t count, bt_error *error);

bt_status labels_replace(label_set *labels, const char *const *texts, size_t count,
                         bt_error *error);
void labels_free(label_set *labels);
