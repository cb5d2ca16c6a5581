/* What torrent-add and torrent-set share: labels, and the choice of files. */
#pragma once

#include "rpc/call.h"

#define CHOICES_PARAMETERS                                                                         \
    {"labels", PARAMETER_TEXTS}, {"files-wanted", PARAMETER_INDEXES},                              \
        {"files-unwanted", PARAMETER_INDEXES}, {"priority-low", PARAMETER_INDEXES},                \
        {"priority-normal", PARAMETER_INDEXES},                                                    \
    {                                                                                              \
        "priority-high", PARAMETER_INDEXES                                                         \
    }

/* The caller frees the array. Its strings belong to the call. */
const char **choices_labels(const rpc_call *call, size_t *count);

bool choices_name_files(const rpc_call *call);

/* Applies the call's lists to `priorities`, of which a magnet without metadata has none. Fails with
 * BT_INVALID. An empty list means every file to torrent-set, and none to torrent-add. */
bt_status choices_apply(rpc_call *call, bool empty_is_all, bt_priority *priorities, size_t count);
