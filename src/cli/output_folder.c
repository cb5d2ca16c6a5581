#include "cli/output_folder.h"

#include "base/error.h"
#include "base/memory.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

/* Returns an errno, or 0. */
static int make_folder(const char *path, mode_t mode)
{
    if (mkdir(path, mode) == 0)
        return 0;
    int cause = errno;
    struct stat existing;
    if (stat(path, &existing) != 0)
        return cause;
    return S_ISDIR(existing.st_mode) ? 0 : ENOTDIR;
}

bt_status output_folder_create(const char *folder, mode_t mode, const char *flag, bt_error *error)
{
    char *path = memory_format("%s/", folder);
    int cause = 0;
    for (char *slash = path; !cause && (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        cause = make_folder(path, slash[1] ? ACCESSPERMS : mode);
        *slash = '/';
    }
    free(path);
    if (!cause)
        return BT_OK;
    return error_set(error, cause == ENOSPC || cause == EDQUOT ? BT_DISK_FULL : BT_DISK,
                     "cannot create the folder \"%s\": %s; choose another with %s", folder,
                     strerror(cause), flag);
}

char *output_folder_absolute(const char *folder)
{
    char *here = *folder == '/' ? NULL : getcwd(NULL, 0);
    if (here && strcmp(folder, ".") == 0)
        return here;
    char *path = memory_format("%s%s%s", here ? here : "", here ? "/" : "", folder);
    free(here);
    return path;
}
