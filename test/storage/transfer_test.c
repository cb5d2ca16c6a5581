/* Reading, writing and hashing an open storage. */
#include "storage/store.h"

#include "base/memory.h"
#include "base/thread.h"
#include "storage/hasher.h"

#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <sys/resource.h>
#include <unistd.h>

static const test_file MIXED[] = {
    {"first-empty", 0, false}, {"a/one", 1, false},      {"a/b/big", 70001, false},
    {".pad/1", 11918, true},   {"a/empty", 0, false},    {"c", 5000, false},
    {"d", 900000, false},      {"last-empty", 0, false},
};

static store open_mixed(uint32_t piece_length)
{
    store s = store_make((torrent_recipe){
        .files = MIXED, .file_count = COUNT_OF(MIXED), .piece_length = piece_length});
    ck_assert_msg(store_open(&s) == BT_OK, "%s", s.error.message);
    return s;
}

static void close_idle_files(store *s)
{
    while (file_cache_shed(s->cache))
        continue;
}

static size_t split(rng *random, uint8_t *bytes, size_t size, struct iovec *parts)
{
    size_t count = 1 + rng_below(random, STORAGE_PARTS_MAX);
    for (size_t i = 0; i < count; i++) {
        size_t taken = i + 1 == count ? size : rng_below(random, size / 4 + 1);
        parts[i] = (struct iovec){bytes, taken};
        bytes += taken;
        size -= taken;
    }
    return count;
}

START_TEST(any_run_in_any_parts_reads_back_as_written)
{
    store s = open_mixed(0);
    rng random = test_rng();
    size_t total = s.torrent.facts->total_size;
    struct iovec parts[STORAGE_PARTS_MAX];
    for (size_t at = 0, size; at < total; at += size) {
        size = 1 + rng_below(&random, MIN(total - at, 40000));
        size_t count = split(&random, s.torrent.payload + at, size, parts);
        ck_assert_int_eq(storage_write(s.storage, at, parts, count, &s.error), BT_OK);
    }
    test_torrent_assert_payload(&s.torrent, s.options.folder);
    ck_assert_int_ne(access(test_path("out/payload/.pad"), F_OK), 0);

    uint8_t bytes[40000];
    for (int round = 0; round < 300; round++) {
        size_t at = rng_below(&random, 100000);
        size_t size = rng_below(&random, sizeof bytes);
        memset(bytes, 0xee, sizeof bytes);
        size_t count = split(&random, bytes, size, parts);
        ck_assert_int_eq(storage_read(s.storage, at, parts, count, &s.error), BT_OK);
        ck_assert(memcmp(bytes, s.torrent.payload + at, size) == 0);
    }
    ck_assert_int_eq(store_read(&s, total - 1, bytes, 2), BT_INVALID);
    store_free(&s);
}
END_TEST

static const uint32_t PIECE_LENGTHS[] = {16384, 1000, 50001, 262144};

START_TEST(the_hasher_finds_the_one_bad_piece_in_a_batch)
{
    store s = open_mixed(PIECE_LENGTHS[_i]);
    store_write(&s, 0, s.have.size);
    uint32_t bad = s.have.size - 2;
    damage(store_path(&s, 6),
           metainfo_piece_offset(s.torrent.facts, bad) - s.torrent.facts->files[6].offset, 0);
    uint32_t pieces[SHA1_LANES_MAX];
    bool good[SHA1_LANES_MAX];
    size_t count = MIN(s.have.size, SHA1_LANES_MAX);
    for (size_t i = 0; i < count; i++)
        pieces[i] = s.have.size - 1 - i;

    hasher *h = hasher_new();
    atomic_bool cancelled = false;
    ck_assert_int_eq(hasher_check(h, s.storage, pieces, NULL, count, good, &cancelled, NULL),
                     BT_OK);
    for (size_t i = 0; i < count; i++)
        ck_assert_int_eq(good[i], pieces[i] != bad);
    cancelled = true;
    ck_assert_int_eq(hasher_check(h, s.storage, pieces, NULL, 1, good, &cancelled, NULL),
                     BT_CANCELLED);
    hasher_free(h);
    store_free(&s);
}
END_TEST

/* Neighbours share a read unless a gap or a copy parts them. Every copy is wrong. */
START_TEST(each_engine_hashes_runs_of_pieces_from_files_and_copies)
{
    static const uint8_t ZEROS[16384];
    static const uint8_t *const WRONG_COPY[] = {ZEROS};
    setenv("BITTORRENT_SHA1", sha1_engine_name(_i), 1);
    store s = open_mixed(sizeof ZEROS);
    store_write(&s, 0, s.have.size);
    rng random = test_rng();
    hasher *h = hasher_new();
    for (size_t round = 0; round < 100; round++) {
        uint32_t pieces[SHA1_LANES_MAX];
        piece_copy copies[SHA1_LANES_MAX];
        bool good[SHA1_LANES_MAX];
        size_t count = 1 + round % SHA1_LANES_MAX;
        for (size_t i = 0; i < count; i++) {
            bool follows = i > 0 && rng_below(&random, 4) > 0;
            pieces[i] = follows ? (pieces[i - 1] + 1) % s.have.size
                                : (uint32_t)rng_below(&random, s.have.size);
            copies[i] = rng_below(&random, 4) == 0 ? WRONG_COPY : NULL;
        }
        ck_assert_int_eq(hasher_check(h, s.storage, pieces, copies, count, good, NULL, NULL),
                         BT_OK);
        for (size_t i = 0; i < count; i++)
            ck_assert_int_eq(good[i], !copies[i]);
    }
    hasher_free(h);
    store_free(&s);
}
END_TEST

START_TEST(a_piece_may_lie_partly_in_memory_and_partly_in_the_files)
{
    const size_t block = 16 * KIB;
    store s = store_make((torrent_recipe){.length = 3 * block - 7, .piece_length = 4 * block});
    store_expect_open(&s, 0);
    uint8_t *payload = s.torrent.payload;
    const uint8_t *blocks[] = {payload, NULL, payload + 2 * block};
    piece_copy copy = blocks;
    hasher *h = hasher_new();
    bool good = true;
    ck_assert_int_eq(hasher_check(h, s.storage, &(uint32_t){0}, &copy, 1, &good, NULL, NULL),
                     BT_OK);
    ck_assert(!good);
    struct iovec middle = {payload + block, block};
    ck_assert_int_eq(storage_write(s.storage, block, &middle, 1, NULL), BT_OK);
    ck_assert_int_eq(hasher_check(h, s.storage, &(uint32_t){0}, &copy, 1, &good, NULL, NULL),
                     BT_OK);
    ck_assert(good);
    hasher_free(h);
    store_free(&s);
}
END_TEST

typedef struct {
    store *store;
    _Atomic uint32_t next_piece;
    _Atomic uint32_t good_count;
} race;

static void *write_and_hash(void *argument)
{
    race *r = argument;
    const test_torrent *torrent = &r->store->torrent;
    hasher *h = hasher_new();
    for (uint32_t piece; (piece = r->next_piece++) < torrent->facts->piece_count;) {
        uint64_t offset = metainfo_piece_offset(torrent->facts, piece);
        struct iovec part = {torrent->payload + offset, metainfo_piece_size(torrent->facts, piece)};
        bool good = false;
        if (storage_write(r->store->storage, offset, &part, 1, NULL) == BT_OK)
            hasher_check(h, r->store->storage, &piece, NULL, 1, &good, NULL, NULL);
        r->good_count += good;
    }
    hasher_free(h);
    return NULL;
}

START_TEST(threads_share_many_files_under_a_low_descriptor_limit)
{
    enum {
        FILE_COUNT = 1500
    };
    static char paths[FILE_COUNT][16];
    static test_file files[FILE_COUNT];
    for (int i = 0; i < FILE_COUNT; i++) {
        snprintf(paths[i], sizeof paths[i], "%d/%d", i % 7, i);
        files[i] = (test_file){paths[i], i * 7 % 3000, false};
    }
    store s = store_make((torrent_recipe){.files = files, .file_count = FILE_COUNT});
    file_cache_free(s.cache);
    s.cache = file_cache_new(_i ? 1000 : 2);
    ck_assert_int_eq(setrlimit(RLIMIT_NOFILE, &(struct rlimit){32, 32}), 0);
    store_expect_open(&s, 0);

    race r = {.store = &s};
    pthread_t threads[4];
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        ck_assert(thread_start(&threads[i], "writer", write_and_hash, &r));
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        thread_join(threads[i]);
    ck_assert_uint_eq(r.good_count, s.have.size);
    bitfield_fill(&s.have, true);
    close_idle_files(&s);
    test_torrent_assert_payload(&s.torrent, s.options.folder);
    store_save(&s, true);
    /* Only hashing could see this, and a saved state spares that. */
    damage(store_path(&s, 1), 0, 0);
    store_expect_open(&s, s.have.size);
    store_free(&s);
}
END_TEST

START_TEST(saving_runs_beside_reads_and_writes)
{
    store s = open_mixed(1024);
    race r = {.store = &s};
    pthread_t thread;
    ck_assert(thread_start(&thread, "writer", write_and_hash, &r));
    while (r.next_piece < s.have.size) {
        for (uint32_t piece = 0; piece < r.good_count; piece++)
            bitfield_put(&s.have, piece, true);
        store_save(&s, false);
    }
    thread_join(thread);
    store_expect_open(&s, s.have.size);
    store_free(&s);
}
END_TEST

static void delete_file(const char *path)
{
    ck_assert_int_eq(unlink(path), 0);
}

static void shrink_file(const char *path)
{
    ck_assert_int_eq(truncate(path, 10), 0);
}

static void swap_file(const char *path)
{
    static const uint8_t ZEROS[4 * TEST_PIECE_BYTES];
    test_write_file(test_path("other"), (span){ZEROS, sizeof ZEROS});
    ck_assert_int_eq(rename(test_path("other"), path), 0);
}

static void swap_for_fifo(const char *path)
{
    delete_file(path);
    ck_assert_int_eq(mkfifo(path, 0666), 0);
}

static void edit_file(const char *path)
{
    damage(path, 0, 1);
}

static const struct {
    void (*meddle)(const char *path);
    const char *words;
} MISHAPS[] = {
    {delete_file, "payload\" has vanished"}, {shrink_file, "payload\" has shrunk"},
    {swap_file, "payload\" was replaced"},   {swap_for_fifo, "payload\" was replaced"},
    {edit_file, "payload\" was changed"},
};

START_TEST(a_file_lost_while_seeding_is_reported_and_never_read_as_zeros)
{
    store s = store_of_pieces(4);
    store_expect_open(&s, 0);
    store_complete(&s);
    uint8_t bytes[100];
    bool cached = _i % 2;
    close_idle_files(&s);
    if (cached)
        ck_assert_int_eq(store_read(&s, 500, bytes, sizeof bytes), BT_OK);
    MISHAPS[_i / 2].meddle(store_path(&s, 0));

    msec deadline = clock_now() + 30 * SECOND_MS;
    while (store_read(&s, 500, bytes, sizeof bytes) == BT_OK) {
        ck_assert(cached && clock_now() < deadline);
        ck_assert_mem_eq(bytes, s.torrent.payload + 500, sizeof bytes);
        poll(NULL, 0, 10);
    }
    ck_assert_int_eq(s.error.status, BT_DISK);
    assert_mentions(&s.error, MISHAPS[_i / 2].words);
    store_free(&s);
}
END_TEST

START_TEST(finishing_notices_a_file_deleted_during_the_download)
{
    store s = store_of_pieces(2);
    store_expect_open(&s, 0);
    store_write(&s, 0, 2);
    delete_file(store_path(&s, 0));
    ck_assert_int_eq(storage_finish(s.storage, &s.error), BT_DISK);
    assert_mentions(&s.error, "vanished");
    store_free(&s);
}
END_TEST

START_TEST(a_link_planted_after_opening_takes_no_write)
{
    store s = open_mixed(0);
    test_write_file(test_path("outside/one"), span_of_text("x"));
    ck_assert_int_eq(rename(test_path("out/payload/a"), test_path("moved")), 0);
    ck_assert_int_eq(symlink(test_path("outside"), test_path("out/payload/a")), 0);
    ck_assert_int_eq(storage_write(s.storage, 0, &(struct iovec){"y", 1}, 1, &s.error), BT_DISK);
    assert_holds(test_path("outside/one"), span_of_text("x"));
    store_free(&s);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, any_run_in_any_parts_reads_back_as_written);
    tcase_add_loop_test(tests, the_hasher_finds_the_one_bad_piece_in_a_batch, 0,
                        COUNT_OF(PIECE_LENGTHS));
    tcase_add_loop_test(tests, each_engine_hashes_runs_of_pieces_from_files_and_copies,
                        SHA1_PORTABLE, SHA1_AVX512 + 1);
    tcase_add_test(tests, a_piece_may_lie_partly_in_memory_and_partly_in_the_files);
    tcase_add_loop_test(tests, threads_share_many_files_under_a_low_descriptor_limit, 0, 2);
    tcase_add_test(tests, saving_runs_beside_reads_and_writes);
    tcase_add_loop_test(tests, a_file_lost_while_seeding_is_reported_and_never_read_as_zeros, 0,
                        2 * COUNT_OF(MISHAPS));
    tcase_add_test(tests, finishing_notices_a_file_deleted_during_the_download);
    tcase_add_test(tests, a_link_planted_after_opening_takes_no_write);
}
