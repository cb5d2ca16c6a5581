#include "storage/store.h"

#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <sys/mount.h>
#include <unistd.h>

store store_make(torrent_recipe recipe)
{
    store s = {
        .torrent = test_torrent_build(recipe),
        .options = {.folder = test_path("out")},
        .cache = file_cache_new(4),
    };
    s.have = bitfield_make(s.torrent.facts->piece_count);
    return s;
}

store store_of_pieces(uint32_t count)
{
    return store_make((torrent_recipe){.length = count * TEST_PIECE_BYTES});
}

void store_free(store *s)
{
    storage_free(s->storage);
    file_cache_free(s->cache);
    bitfield_free(&s->have);
    test_torrent_free(&s->torrent);
}

bt_status store_open(store *s)
{
    storage_free(s->storage);
    s->storage = storage_new(s->torrent.metainfo, &s->options, s->cache, &s->log);
    storage_select(s->storage, s->priorities);
    storage_progress progress = {0};
    bt_status status = storage_open(s->storage, &s->have, &progress, &s->error);
    ck_assert(status != BT_OK || progress.checked_bytes == s->torrent.facts->total_size);
    return status;
}

void store_expect_open(store *s, uint32_t pieces)
{
    ck_assert_msg(store_open(s) == BT_OK, "%s", s->error.message);
    ck_assert_uint_eq(s->have.count, pieces);
}

void store_expect_failure(store *s, bt_status status, const char *words)
{
    ck_assert_str_eq(bt_status_name(store_open(s)), bt_status_name(status));
    assert_mentions(&s->error, words);
}

void store_write(store *s, uint32_t first, uint32_t end)
{
    for (uint32_t piece = first; piece < end; piece++) {
        uint64_t offset = metainfo_piece_offset(s->torrent.facts, piece);
        struct iovec part = {s->torrent.payload + offset,
                             metainfo_piece_size(s->torrent.facts, piece)};
        bt_status status = storage_write(s->storage, offset, &part, 1, &s->error);
        ck_assert_msg(status == BT_OK, "%s", s->error.message);
        bitfield_put(&s->have, piece, true);
    }
}

void store_save(store *s, bool at_rest)
{
    bt_status status = storage_save(s->storage, &s->have, at_rest, NEVER, &s->error);
    ck_assert_msg(status == BT_OK, "%s", s->error.message);
}

void store_complete(store *s)
{
    for (uint32_t piece = 0; piece < s->have.size; piece++) {
        if (!bitfield_get(&s->have, piece))
            store_write(s, piece, piece + 1);
    }
    ck_assert_msg(storage_finish(s->storage, &s->error) == BT_OK, "%s", s->error.message);
    store_save(s, true);
    test_torrent_assert_payload(&s->torrent, s->options.folder);
}

bt_status store_read(store *s, uint64_t offset, void *bytes, size_t size)
{
    return storage_read(s->storage, offset, &(struct iovec){bytes, size}, 1, &s->error);
}

const char *store_path(const store *s, size_t file)
{
    return test_path("out/%s", s->torrent.facts->files[file].path);
}

const char *store_state_path(const store *s)
{
    return test_path("out/.bittorrent/%s.resume", s->torrent.facts->info_hash_hex);
}

void assert_mentions(const bt_error *error, const char *words)
{
    ck_assert_msg(strstr(error->message, words), "no \"%s\" in: %s", words, error->message);
}

void assert_holds(const char *path, span bytes)
{
    buffer found = test_read_file(path);
    ck_assert_uint_eq(found.size, bytes.size);
    ck_assert(bytes.size == 0 || memcmp(found.data, bytes.data, bytes.size) == 0);
    buffer_free(&found);
}

struct stat stat_of(const char *path)
{
    struct stat info;
    ck_assert_msg(stat(path, &info) == 0, "%s is missing", path);
    return info;
}

void damage(const char *path, uint64_t offset, int seconds)
{
    struct timespec times[2] = {{.tv_nsec = UTIME_OMIT}, stat_of(path).st_mtim};
    times[1].tv_sec += seconds;
    int fd = open(path, O_RDWR | O_CLOEXEC);
    uint8_t byte = 0;
    ck_assert_int_eq(pread(fd, &byte, 1, (off_t)offset), 1);
    byte ^= 0xff;
    ck_assert_int_eq(pwrite(fd, &byte, 1, (off_t)offset), 1);
    ck_assert_int_eq(futimens(fd, times), 0);
    close(fd);
}

static bool write_setting(const char *path, const char *text, unsigned id)
{
    FILE *file = fopen(path, "we");
    if (!file)
        return false;
    if (text)
        fputs(text, file);
    else
        fprintf(file, "%u %u 1", id, id);
    return fclose(file) == 0;
}

static bool enter_own_namespace(void)
{
    unsigned user = geteuid();
    unsigned group = getegid();
    return unshare(CLONE_NEWNS) == 0 || (unshare(CLONE_NEWUSER | CLONE_NEWNS) == 0 &&
                                         write_setting("/proc/self/setgroups", "deny", 0) &&
                                         write_setting("/proc/self/uid_map", NULL, user) &&
                                         write_setting("/proc/self/gid_map", NULL, group));
}

bool mount_small_disk(const char *folder, size_t bytes)
{
    char options[32];
    snprintf(options, sizeof options, "size=%zu", bytes);
    mkdir(folder, 0777);
    if (enter_own_namespace() && mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) == 0 &&
        mount("tmpfs", folder, "tmpfs", 0, options) == 0)
        return true;
    printf("skipped %s: cannot mount a tmpfs in a namespace of its own\n", tcase_name());
    fflush(stdout);
    return false;
}

void change_small_disk(const char *folder, size_t bytes, bool read_only)
{
    char options[32];
    snprintf(options, sizeof options, "size=%zu", bytes);
    unsigned long flags = MS_REMOUNT | (read_only ? MS_RDONLY : 0);
    ck_assert_int_eq(mount(NULL, folder, NULL, flags, options), 0);
}

log_source start_log(bt_log_level level)
{
    log_options options = {.path = test_path("log"), .file_level = level};
    test_write_file(options.path, span_of_text(""));
    return log_source_make(logger_open(&options), 1, "storage");
}

buffer end_log(log_source *log)
{
    logger_close(log->logger);
    log->logger = NULL;
    return test_read_file(test_path("log"));
}
