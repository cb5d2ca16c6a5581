/* The password of the web server, which never comes from a command line. */
#pragma once

#include <bittorrent/error.h>

#define PASSWORD_VARIABLE "BITTORRENT_PASSWORD"

/* Takes the first of: what the file at `path` holds, `configured`, and PASSWORD_VARIABLE. Both may
 * be NULL. The caller frees `*out`, which is NULL if there is none. Fails with BT_INVALID. */
bt_status password_read(const char *path, const char *configured, char **out, bt_error *error);

/* clang-format off */
#define PASSWORD_FILE_ROW \
    {.name = "password-file", .kind = OPTION_PATH, .placeholder = "FILE", \
     .help = "holds the password, on one line (default: $" PASSWORD_VARIABLE ")"}
/* clang-format on */
