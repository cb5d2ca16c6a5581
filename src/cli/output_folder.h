/* Folders that the command line names. */
#pragma once

#include <bittorrent/error.h>

#include <sys/stat.h>

/* Creates the folders above it too. `flag` is the option that chooses another. */
bt_status output_folder_create(const char *folder, mode_t mode, const char *flag, bt_error *error);

/* As seen from the current folder, if that still exists. The caller frees the result. */
char *output_folder_absolute(const char *folder);
