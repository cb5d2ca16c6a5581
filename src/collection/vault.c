#include "collection/vault.h"

#include "base/error.h"
#include "base/memory.h"
#include "storage/disk.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define FILE_BYTES_MAX (256 * MIB)
/* One fixed name, so that kills leave no growing litter. */
#define TEMPORARY_NAME "collection.new"

struct vault {
    char *folder;
    int fd; /* holds the lock */
};

vault_name vault_record_name(bt_entry_id id)
{
    vault_name name;
    snprintf(name.text, sizeof name.text, "entry-%u.json", id);
    return name;
}

vault_name vault_torrent_name(bt_entry_id id)
{
    vault_name name;
    snprintf(name.text, sizeof name.text, "entry-%u.torrent", id);
    return name;
}

static bool make_private_folder(const char *folder)
{
    char *copy = memory_copy_text(folder);
    const char *parent = dirname(copy);
    bool made = disk_make_folder(parent) && mkdir(folder, 0700) == 0;
    bool exists = made || errno == EEXIST;
    int fd = made ? open(parent, O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
    if (fd >= 0)
        fsync(fd);
    disk_close(fd);
    free(copy);
    return exists;
}

bt_status vault_open(const char *folder, vault **out, bt_error *error)
{
    int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0 && errno == ENOENT && make_private_folder(folder))
        fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return disk_error(error, "keep the state in", folder, NULL);
    if (flock(fd, LOCK_EX | LOCK_NB) != 0) {
        disk_close(fd);
        if (errno != EWOULDBLOCK)
            return disk_error(error, "lock", folder, NULL);
        return error_set(error, BT_CONFLICT,
                         "another program is using the state in \"%s\"; stop it, or choose "
                         "another state folder",
                         folder);
    }
    *out = memory_new(1, sizeof **out);
    **out = (vault){memory_copy_text(folder), fd};
    return BT_OK;
}

void vault_close(vault *s)
{
    if (!s)
        return;
    close(s->fd);
    free(s->folder);
    free(s);
}

const char *vault_folder(const vault *s)
{
    return s->folder;
}

static int compare_ids(const void *a, const void *b)
{
    bt_entry_id first = *(const bt_entry_id *)a;
    bt_entry_id second = *(const bt_entry_id *)b;
    return (first > second) - (first < second);
}

/* 0 for a name that is not ours. */
static bt_entry_id id_in_name(const char *name)
{
    static const char PREFIX[] = "entry-";
    if (strncmp(name, PREFIX, strlen(PREFIX)) != 0)
        return 0;
    unsigned long id = strtoul(name + strlen(PREFIX), NULL, 10);
    return id <= INT32_MAX ? (bt_entry_id)id : 0;
}

bt_status vault_list(vault *s, bt_entry_id **ids, size_t *count, bt_entry_id *highest,
                     bt_error *error)
{
    struct dirent **names;
    int name_count = scandirat(s->fd, ".", &names, NULL, NULL);
    if (name_count < 0)
        return disk_error(error, "read", s->folder, NULL);
    *ids = memory_new((size_t)name_count, sizeof **ids);
    *count = *highest = 0;
    for (int i = 0; i < name_count; i++) {
        bt_entry_id id = id_in_name(names[i]->d_name);
        *highest = MAX(*highest, id);
        if (id && strcmp(names[i]->d_name, vault_record_name(id).text) == 0)
            (*ids)[(*count)++] = id;
        free(names[i]);
    }
    free(names);
    qsort(*ids, *count, sizeof **ids, compare_ids);
    return BT_OK;
}

bt_status vault_read(vault *s, vault_name name, buffer *out, bt_error *error)
{
    *out = buffer_make(FILE_BYTES_MAX);
    int fd = openat(s->fd, name.text, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    bool whole = fd >= 0 && disk_read_whole(fd, out);
    disk_close(fd);
    if (whole)
        return BT_OK;
    bool absent = errno == ENOENT;
    bt_status status = disk_error(error, "read", s->folder, name.text);
    return absent ? BT_NOT_FOUND : status;
}

bt_status vault_write(vault *s, vault_name name, span bytes, bt_error *error)
{
    unlinkat(s->fd, TEMPORARY_NAME, 0);
    int fd = openat(s->fd, TEMPORARY_NAME, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    bool written = fd >= 0 && disk_write_whole(fd, bytes) && fsync(fd) == 0;
    disk_close(fd);
    if (written && renameat(s->fd, TEMPORARY_NAME, s->fd, name.text) == 0)
        return BT_OK;
    bt_status status = disk_error(error, "write", s->folder, name.text);
    unlinkat(s->fd, TEMPORARY_NAME, 0);
    return status;
}

bt_status vault_remove(vault *s, vault_name name, bt_error *error)
{
    if (unlinkat(s->fd, name.text, 0) == 0 || errno == ENOENT)
        return BT_OK;
    return disk_error(error, "remove", s->folder, name.text);
}

bt_status vault_sync(vault *s, bt_error *error)
{
    /* Some file systems cannot flush a folder. */
    if (fsync(s->fd) == 0 || errno == EINVAL)
        return BT_OK;
    return disk_error(error, "flush", s->folder, NULL);
}

bt_status vault_set_aside(vault *s, vault_name name, bt_error *error)
{
    char aside[sizeof name.text + 32];
    unsigned number = 0;
    do
        snprintf(aside, sizeof aside, "%s.damaged%u", name.text, ++number);
    while (faccessat(s->fd, aside, F_OK, 0) == 0);
    if (renameat(s->fd, name.text, s->fd, aside) == 0)
        return BT_OK;
    return disk_error(error, "set aside", s->folder, name.text);
}
