/* A torrent with a storage for it, and ways to meddle with its files. */
#pragma once

#include "proto/torrent_builder.h"
#include "storage/storage.h"
#include "support/suite.h"

#include <sys/stat.h>

#define TEST_PIECE_BYTES (16 * KIB)

typedef struct {
    test_torrent torrent;
    storage_options options;       /* for the next store_open(); the folder is test_path("out") */
    const bt_priority *priorities; /* likewise */
    log_source log;
    file_cache *cache;
    storage *storage;
    bitfield have;
    bt_error error;
} store;

store store_make(torrent_recipe recipe);
/* A torrent of one file, "payload". */
store store_of_pieces(uint32_t count);
void store_free(store *s);

/* Drops any earlier storage without saving, as a kill would, and opens a new one. */
bt_status store_open(store *s);
void store_expect_open(store *s, uint32_t pieces);
void store_expect_failure(store *s, bt_status status, const char *words);

/* Writes the right bytes, and adds the pieces to `have`. */
void store_write(store *s, uint32_t first, uint32_t end);
void store_save(store *s, bool at_rest);
/* Writes what is missing, finishes, saves, and compares the files with the payload. */
void store_complete(store *s);
bt_status store_read(store *s, uint64_t offset, void *bytes, size_t size);

const char *store_path(const store *s, size_t file);
const char *store_state_path(const store *s);

void assert_mentions(const bt_error *error, const char *words);
void assert_holds(const char *path, span bytes);
struct stat stat_of(const char *path);

/* Flips a byte, and moves the modification time on by `seconds`. With 0 only hashing can tell. */
void damage(const char *path, uint64_t offset, int seconds);

/* Mounts a tmpfs that only this process sees, or says that the test is skipped. */
bool mount_small_disk(const char *folder, size_t bytes);
void change_small_disk(const char *folder, size_t bytes, bool read_only);

/* Logs to test_path("log"), and returns what was written there; the caller frees that. */
log_source start_log(bt_log_level level);
buffer end_log(log_source *log);
