/* Each test runs under caps on memory and processor time, too small for anything quadratic. */
#include "base/memory.h"
#include "proto/torrent_notation.h"
#include "support/suite.h"

#include <sys/resource.h>
#include <unistd.h>

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define SANITIZED
#elif defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define SANITIZED
#endif
#endif

enum {
    MANY_FILES = 200000
};

static void cap_resources(size_t memory_mib)
{
#ifdef SANITIZED
    /* Sanitizers reserve terabytes, and are many times slower. */
    (void)memory_mib;
    rlim_t seconds = 100;
#else
    rlim_t seconds = 20;
    ck_assert_int_eq(setrlimit(RLIMIT_AS, &(struct rlimit){memory_mib * MIB, memory_mib * MIB}), 0);
#endif
    ck_assert_int_eq(setrlimit(RLIMIT_CPU, &(struct rlimit){seconds, seconds}), 0);
}

static buffer begin_files(void)
{
    buffer file = buffer_make(METAINFO_BYTES_MAX);
    notation_append(&file, "d 'info' d " ONE_PIECE " 'files' l");
    return file;
}

static void append_repeated(buffer *file, const char *text, size_t count)
{
    for (size_t i = 0; i < count; i++)
        buffer_append_text(file, text);
}

static void append_string_of_size(buffer *file, size_t size)
{
    buffer_format(file, "%zu:", size);
    memset(buffer_extend(file, size), 'x', size);
}

static void append_ordinary_path(buffer *file, int i)
{
    buffer_format(file, "4:%04d8:%08d", i / 100, i);
}

static void append_same_path(buffer *file, int i)
{
    (void)i;
    buffer_append_text(file, "5:a.txt");
}

/* Half of the files have the very names that the others would be given. */
static void append_squatting_path(buffer *file, int i)
{
    if (i % 2 == 0)
        buffer_append_text(file, "1:a");
    else
        notation_append(file, "'a~%d'", i / 2 + 1);
}

/* Pairs that differ only in the bytes that the number replaces. Together they pass 64 MiB. */
static void append_long_path(buffer *file, int i)
{
    buffer_format(file, "320:%0255d%065d", i / 2, i);
}

static void append_path_that_is_a_folder_too(buffer *file, int i)
{
    buffer_format(file, "6:%06d%s", i / 2, i % 2 ? "2:.." : "");
}

static void (*const PATH_KINDS[])(buffer *, int) = {
    append_ordinary_path,
    append_same_path,
    append_squatting_path,
    append_long_path,
    append_path_that_is_a_folder_too,
};

START_TEST(many_files_load_whatever_their_names)
{
    cap_resources(PATH_KINDS[_i] == append_long_path ? 768 : 128);
    buffer file = begin_files();
    for (int i = 0; i < MANY_FILES; i++) {
        buffer_append_text(&file, "d6:lengthi1e4:pathl");
        PATH_KINDS[_i](&file, i);
        buffer_append_text(&file, "ee");
    }
    notation_append(&file, "e 'name' 'n' e e");
    ck_assert(PATH_KINDS[_i] != append_long_path || file.size > 64 * MIB);
    bt_metainfo *m = assert_loads(buffer_span(&file));
    ck_assert_uint_eq(bt_metainfo_describe(m)->file_count, MANY_FILES);
    bt_metainfo_release(m);
    buffer_free(&file);
}
END_TEST

static void write_too_many_files(buffer *file)
{
    append_repeated(file, "d6:lengthi1e4:pathl1:aee", METAINFO_FILES_MAX + 1);
    notation_append(file, "e e e");
}

static void write_too_many_folders(buffer *file)
{
    for (int i = 0; i <= METAINFO_FOLDERS_MAX / 1000; i++) {
        buffer_format(file, "d6:lengthi1e4:pathl4:%04d", i);
        append_repeated(file, "1:a", 1000);
        buffer_append_text(file, "ee");
    }
    notation_append(file, "e e e");
}

/* The name is part of every path. */
static void write_too_much_path(buffer *file)
{
    append_repeated(file, "d6:lengthi1e4:pathl1:aee", 100000);
    notation_append(file, "e 'name'");
    append_string_of_size(file, MIB);
    notation_append(file, "e e");
}

static void write_too_many_pieces(buffer *file)
{
    buffer_free(file);
    notation_append(file, "d 'info' d 'pieces'");
    append_string_of_size(file, ((size_t)METAINFO_PIECES_MAX + 1) * BT_HASH_SIZE);
    notation_append(file, ONE_FILE " e e");
}

static void write_too_much_nesting(buffer *file)
{
    append_repeated(file, "l", 1000000);
}

static void write_gzip_bomb(buffer *file)
{
    uint8_t *zeros = memory_new(MIB, 1);
    buffer_free(file);
    append_gzip(file, (span){zeros, MIB}, METAINFO_BYTES_MAX / MIB + 1);
    free(zeros);
}

static const struct {
    void (*write)(buffer *file);
    size_t memory_mib;
    const char *cause;
} EXCESSES[] = {
    {write_too_many_files, 384, "files are past the limit of 1000000"},
    {write_too_many_folders, 128, "folders are past the limit of 1000000"},
    {write_too_much_path, 640, "paths are past the limit of 320 MiB"},
    {write_too_many_pieces, 384, "pieces are past the limit of 4194304"},
    {write_too_much_nesting, 64, "nested too deeply"},
    {write_gzip_bomb, 256, "past the limit of 128 MiB"},
};

START_TEST(a_torrent_past_a_limit_is_refused)
{
    cap_resources(EXCESSES[_i].memory_mib);
    buffer file = begin_files();
    EXCESSES[_i].write(&file);
    assert_refused(buffer_span(&file), EXCESSES[_i].cause);
    buffer_free(&file);
}
END_TEST

START_TEST(a_huge_file_is_refused_unread)
{
    cap_resources(64);
    const char *path = test_path("huge");
    test_write_file(path, span_of_text("d"));
    ck_assert_int_eq(truncate(path, METAINFO_BYTES_MAX + 1), 0);
    bt_metainfo *m;
    bt_error error;
    ck_assert_int_eq(bt_metainfo_load(path, &m, &error), BT_BAD_TORRENT);
    ck_assert_ptr_nonnull(strstr(error.message, "past the limit of 128 MiB"));
}
END_TEST

START_TEST(urls_past_the_limits_are_left_out)
{
    cap_resources(128);
    buffer file = buffer_make(METAINFO_BYTES_MAX);
    notation_append(&file, "d 'announce-list' l 'http://%0*d'", METAINFO_URL_BYTES_MAX, 0);
    for (int i = 0; i < 100000; i++)
        buffer_format(&file, "13:http://%06d", i);
    notation_append(&file, "e 'url-list' l");
    append_repeated(&file, "8:http://a", 100000);
    notation_append(&file, "e 'info' d " ONE_FILE " e e");
    bt_metainfo *m = assert_loads(buffer_span(&file));
    const bt_metainfo_facts *facts = bt_metainfo_describe(m);
    ck_assert(facts->tracker_count == METAINFO_URLS_MAX && facts->web_seed_count == 1);
    ck_assert_str_eq(facts->trackers[0].url, "http://000000");
    bt_metainfo_release(m);
    buffer_free(&file);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, many_files_load_whatever_their_names, 0, COUNT_OF(PATH_KINDS));
    tcase_add_loop_test(tests, a_torrent_past_a_limit_is_refused, 0, COUNT_OF(EXCESSES));
    tcase_add_test(tests, a_huge_file_is_refused_unread);
    tcase_add_test(tests, urls_past_the_limits_are_left_out);
}
