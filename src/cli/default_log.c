#include "cli/default_log.h"

#include "base/memory.h"

#include <ctype.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define LOG_NAME "bittorrent.log"
/* How a log begins, with 0 for any digit. */
#define LOG_OPENING "0000-00-00 00:00:00.000 "

enum {
    LOG_NAMES_MAX = 20
};

static bool begins_like_log(const char *path)
{
    char opening[sizeof LOG_OPENING] = "";
    int fd = open(path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return false;
    ssize_t got = read(fd, opening, sizeof opening - 1);
    close(fd);
    for (char *at = opening; *at; at++) {
        if (isdigit((unsigned char)*at))
            *at = '0';
    }
    return got == 0 || strcmp(opening, LOG_OPENING) == 0;
}

static bool is_name_of_job(const char *name, const job_list *jobs)
{
    /* Some file systems ignore case. */
    for (const job *j = jobs->items; j < jobs->items + jobs->count; j++) {
        if (job_is_loaded(j) && strcasecmp(job_name(j), name) == 0)
            return true;
    }
    return false;
}

static char *make_log_name(int number)
{
    return number == 1 ? memory_format(LOG_NAME) : memory_format("bittorrent-%d.log", number);
}

static const char *leaf_of(const char *log_path)
{
    return strrchr(log_path, '/') + 1;
}

static bool is_free(const char *folder, const char *name, const job_list *jobs)
{
    if (is_name_of_job(name, jobs))
        return false;
    char *path = memory_format("%s/%s", folder, name);
    struct stat file;
    bool usable = lstat(path, &file) != 0 || (S_ISREG(file.st_mode) && begins_like_log(path));
    free(path);
    return usable;
}

char *default_log_path(console *c, const char *folder, const job_list *jobs)
{
    char *path = NULL;
    int tried = 0;
    while (!path && ++tried <= LOG_NAMES_MAX) {
        char *name = make_log_name(tried);
        char *older = memory_format("%s.1", name);
        if (is_free(folder, name, jobs) && is_free(folder, older, jobs))
            path = memory_format("%s/%s", folder, name);
        free(older);
        free(name);
    }
    if (tried > 1) {
        char *warning =
            memory_format("cannot write the log \"%s/" LOG_NAME
                          "\": it, or its .1, is something else's name; %s%s",
                          folder, path ? "logging to " : "going on without it", path ? path : "");
        console_log(c, BT_LOG_WARNING, "main", NULL, warning);
        free(warning);
    }
    return path;
}

bool default_log_clashes(const char *log_path, const job_list *jobs)
{
    char *older = memory_format("%s.1", leaf_of(log_path));
    bool clashes = is_name_of_job(leaf_of(log_path), jobs) || is_name_of_job(older, jobs);
    free(older);
    return clashes;
}

void default_log_move(const char *folder, const char *log_path, const job_list *jobs)
{
    bool in_the_way = is_name_of_job(leaf_of(log_path), jobs) && begins_like_log(log_path);
    for (int number = 2; in_the_way && number <= LOG_NAMES_MAX; number++) {
        char *name = make_log_name(number);
        char *path = memory_format("%s/%s", folder, name);
        in_the_way = is_name_of_job(name, jobs) ||
                     renameat2(AT_FDCWD, log_path, AT_FDCWD, path, RENAME_NOREPLACE) != 0;
        free(path);
        free(name);
    }
}
