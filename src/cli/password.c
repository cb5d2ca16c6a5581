#include "cli/password.h"

#include "base/error.h"
#include "base/memory.h"
#include "options/text_file.h"

#include <string.h>

enum {
    PASSWORD_BYTES_MAX = 256
};

/* The line is taken whole, since quotes and "#" are fair characters for a password. */
static bt_status read_line(void *context, char *line, bt_error *error)
{
    char **password = context;
    if (*password)
        return error_set(error, BT_INVALID, "expected the password alone, on one line");
    *password = memory_copy_text(line);
    return BT_OK;
}

static bt_status find(const char *path, const char *configured, char **out, bt_error *error)
{
    if (!path) {
        const char *text = configured ? configured : getenv(PASSWORD_VARIABLE);
        *out = text && *text ? memory_copy_text(text) : NULL;
        return BT_OK;
    }
    bt_status status = text_file_read(path, read_line, out, error);
    if (status == BT_OK && !*out)
        return error_set(error, BT_INVALID,
                         "\"%s\" holds no password; a line that begins with # or ; is a comment",
                         path);
    return status;
}

bt_status password_read(const char *path, const char *configured, char **out, bt_error *error)
{
    *out = NULL;
    bt_status status = find(path, configured, out, error);
    if (status == BT_OK && *out && strlen(*out) > PASSWORD_BYTES_MAX)
        status = error_set(error, BT_INVALID, "the password is longer than %d bytes",
                           PASSWORD_BYTES_MAX);
    if (status != BT_OK) {
        free(*out);
        *out = NULL;
    }
    return status;
}
