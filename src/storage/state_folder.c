#include "storage/state_folder.h"

#include "proto/metainfo.h"
#include "storage/disk.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    NAME_SIZE = 64
};

int state_folder_open(const char *folder, bool create)
{
    int flags = O_RDONLY | O_DIRECTORY | O_NOFOLLOW;
    int fd = disk_open(folder, METAINFO_RESERVED_NAME, flags);
    if (fd >= 0 || errno != ENOENT || !create)
        return fd;
    int parent = disk_open(folder, ".", O_PATH);
    if (parent >= 0 && (mkdirat(parent, METAINFO_RESERVED_NAME, 0777) == 0 || errno == EEXIST))
        fd = openat(parent, METAINFO_RESERVED_NAME, flags | O_CLOEXEC);
    disk_close(parent);
    return fd;
}

static buffer make_state_buffer(const bt_metainfo_facts *facts)
{
    return buffer_make((size_t)resume_size(facts->piece_count, (uint32_t)facts->file_count));
}

static const char *read_state(int fd, const bt_metainfo_facts *facts, buffer *bytes,
                              resume_state *state)
{
    if (!disk_read_whole(fd, bytes))
        return errno == EFBIG ? "it has the wrong length" : "it cannot be read";
    const char *fault = resume_parse(buffer_span(bytes), state);
    if (fault)
        return fault;
    bool fits = memcmp(state->info_hash, facts->info_hash, BT_HASH_SIZE) == 0 &&
                state->piece_count == facts->piece_count && state->file_count == facts->file_count;
    return fits ? NULL : "it is of another torrent";
}

bool state_folder_load(const file_set *files, buffer *bytes, resume_state *state,
                       const log_source *log)
{
    char path[NAME_SIZE];
    snprintf(path, sizeof path, METAINFO_RESERVED_NAME "/%s.resume", files->facts->info_hash_hex);
    *bytes = make_state_buffer(files->facts);
    *state = (resume_state){0};
    int fd = disk_open(files->folder, path, O_RDONLY | O_NOFOLLOW);
    if (fd < 0)
        return false;
    const char *fault = read_state(fd, files->facts, bytes, state);
    close(fd);
    if (fault) {
        *state = (resume_state){0};
        log_write(log, BT_LOG_WARNING, "ignoring \"%s\": %s; checking the data instead",
                  disk_name_of(files->folder, path).text, fault);
    }
    return !fault;
}

static buffer encode_state(const file_set *files, state_update update)
{
    const bt_metainfo_facts *facts = files->facts;
    resume_state state = {
        .clean = update.clean,
        .piece_count = facts->piece_count,
        .file_count = (uint32_t)facts->file_count,
        .claimed = bitfield_span(update.claimed),
    };
    memcpy(state.info_hash, facts->info_hash, BT_HASH_SIZE);
    buffer bytes = make_state_buffer(facts);
    resume_begin(&bytes, &state);
    for (size_t i = 0; i < facts->file_count; i++) {
        const file_entry *entry = &files->entries[i];
        resume_add_stamp(&bytes,
                         entry->unowned ? &(file_stamp){.kind = FILE_ABSENT} : &entry->stamp);
    }
    resume_end(&bytes);
    return bytes;
}

bool state_folder_store(const file_set *files, state_update update)
{
    int fd = state_folder_open(files->folder, true);
    if (fd < 0)
        return false;
    char name[NAME_SIZE];
    char temporary_name[NAME_SIZE];
    snprintf(name, sizeof name, "%s.resume", files->facts->info_hash_hex);
    /* One fixed name, so that kills leave no growing litter. */
    snprintf(temporary_name, sizeof temporary_name, "%s.new", files->facts->info_hash_hex);
    unlinkat(fd, temporary_name, 0);

    buffer bytes = encode_state(files, update);
    disk_destination to = {name, temporary_name, .replace = true, .flush = update.flush};
    bool stored = disk_publish(fd, &to, buffer_span(&bytes));
    buffer_free(&bytes);
    disk_close(fd);
    return stored;
}

bool state_folder_remove(const file_set *files)
{
    char path[NAME_SIZE];
    snprintf(path, sizeof path, METAINFO_RESERVED_NAME "/%s.new", files->facts->info_hash_hex);
    disk_remove(files->folder, path, 0);
    snprintf(path, sizeof path, METAINFO_RESERVED_NAME "/%s.resume", files->facts->info_hash_hex);
    return disk_remove(files->folder, path, 0);
}
