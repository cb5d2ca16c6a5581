/* What the command line asks of the window. */
#pragma once

#include "options/arguments.h"

#include <bittorrent/collection.h>

#include <glib.h>

typedef struct {
    bt_session_options session;
    bt_collection_options collection;
    char *folder;       /* absolute, or NULL if none was given */
    GPtrArray *sources; /* links, hashes and absolute paths */
    bool has_own_state; /* the state folder is not the default one */
    char *state_folder, *log_path;
    arguments words; /* the options point into these */
} launch;

/* Returns false if the program should end with `exit_code`, having printed help or a complaint.
 * Either way the caller frees `l`. */
bool launch_read(char *const *words, launch *l, int *exit_code);
void launch_free(launch *l);
