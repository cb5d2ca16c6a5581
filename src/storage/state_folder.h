/* The folder within the output folder that keeps each torrent's resume state and lock. */
#pragma once

#include "base/log.h"
#include "storage/file_set.h"
#include "storage/resume.h"

/* Never through a link, and never creates `folder` itself. Returns -1 with errno set. */
int state_folder_open(const char *folder, bool create);

/* Returns whether the torrent has a sound state, and logs why one is ignored. `state` points into
 * `bytes`, which the caller frees either way; without a sound one it owns and claims nothing. */
bool state_folder_load(const file_set *files, buffer *bytes, resume_state *state,
                       const log_source *log);

typedef struct {
    const bitfield *claimed;
    bool clean;
    bool flush; /* wait until the state itself is on the disk */
} state_update;

/* Replaces the state, with the files' stamps as they stand. Returns false with errno set. */
bool state_folder_store(const file_set *files, state_update update);

/* Deletes the state, if there is one. Returns false with errno set. */
bool state_folder_remove(const file_set *files);
