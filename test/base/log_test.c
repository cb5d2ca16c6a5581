#include "base/log.h"
#include "support/suite.h"

#include "base/thread.h"

#include <bittorrent/error.h>

#include <fcntl.h>
#include <poll.h>
#include <regex.h>
#include <stdio.h>
#include <sys/inotify.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    WRITER_COUNT = 4,
    LINES_EACH = 2000,
    LOST_AFTER_MS = 30000,
};

typedef struct {
    int count;
    bt_log_level level;
    char text[BT_MESSAGE_SIZE];
} heard;

static void hear(void *context, const log_source *source, bt_log_level level, const char *text)
{
    (void)source;
    heard *h = context;
    h->count++;
    h->level = level;
    snprintf(h->text, sizeof h->text, "%s", text);
}

/* The file takes lines up to "detail", and `h` hears warnings and errors. */
static log_source open_log(const char *path, size_t file_bytes_max, heard *h)
{
    log_options options = {path, BT_LOG_DETAIL, file_bytes_max, h ? hear : NULL, BT_LOG_WARNING, h};
    return log_source_make(logger_open(&options), 0, "main");
}

static void write_numbered(const log_source *source, int count)
{
    for (int i = 0; i < count; i++)
        log_write(source, BT_LOG_INFO, "line %d", i);
}

static void assert_file_matches(const char *path, const char *pattern)
{
    regex_t expression;
    ck_assert_int_eq(regcomp(&expression, pattern, REG_EXTENDED | REG_NOSUB), 0);
    buffer contents = test_read_file(path);
    ck_assert_msg(regexec(&expression, buffer_text(&contents), 0, NULL, 0) == 0,
                  "\"%.500s\" does not match \"%s\"", buffer_text(&contents), pattern);
    buffer_free(&contents);
    regfree(&expression);
}

static off_t size_of(const char *path)
{
    struct stat file;
    ck_assert_int_eq(stat(path, &file), 0);
    return file.st_size;
}

START_TEST(a_line_has_time_level_source_and_torrent)
{
    log_source source = open_log(test_path("log"), 0, NULL);
    log_source peer = log_source_make(source.logger, 7, "10.0.0.1:80");
    log_write(&peer, BT_LOG_DETAIL, "piece %d", 3);
    logger_close(source.logger);
    assert_file_matches(test_path("log"), "^[0-9-]{10} [0-9:]{8}\\.[0-9]{3} detail +"
                                          "\\[10.0.0.1:80] #7 piece 3\n$");
}
END_TEST

START_TEST(file_and_listener_each_have_their_own_level)
{
    heard h = {0};
    log_source source = open_log(test_path("log"), 0, &h);
    log_write(&source, BT_LOG_WARNING, "both");
    log_write(&source, BT_LOG_DETAIL, "file");
    log_write(&source, BT_LOG_TRACE, "neither");
    ck_assert(log_wants(&source, BT_LOG_DETAIL) && !log_wants(&source, BT_LOG_TRACE));
    ck_assert(!log_wants(&(log_source){0}, BT_LOG_ERROR));
    logger_close(source.logger);
    ck_assert_int_eq(h.count, 1);
    ck_assert_str_eq(h.text, "both");
    assert_file_matches(test_path("log"), "^[^\n]* both\n[^\n]* file\n$");
}
END_TEST

START_TEST(control_characters_cannot_forge_a_line)
{
    heard h = {0};
    log_source source = open_log(test_path("log"), 0, &h);
    log_source peer = log_source_make(source.logger, 0, "a\rb");
    log_write(&peer, BT_LOG_ERROR, "%s", "x\n\033[2J");
    logger_close(source.logger);
    ck_assert_str_eq(h.text, "x\\x0a\\x1b[2J");
    assert_file_matches(test_path("log"), "^[^\n]*\\[a\\\\x0db] x\\\\x0a\\\\x1b\\[2J\n$");
}
END_TEST

START_TEST(a_line_reaches_the_file_without_a_close)
{
    log_source source = open_log(test_path("log"), 0, NULL);
    struct pollfd change = {.fd = inotify_init1(IN_CLOEXEC), .events = POLLIN};
    ck_assert_int_ge(inotify_add_watch(change.fd, test_path("log"), IN_MODIFY), 0);
    log_write(&source, BT_LOG_INFO, "soon");
    ck_assert_int_eq(poll(&change, 1, LOST_AFTER_MS), 1);
    assert_file_matches(test_path("log"), " soon\n$");
    close(change.fd);
    logger_close(source.logger);
}
END_TEST

START_TEST(a_second_run_appends)
{
    for (int run = 0; run < 2; run++) {
        log_source source = open_log(test_path("log"), 0, NULL);
        log_write(&source, BT_LOG_INFO, "run %d", run);
        logger_close(source.logger);
    }
    assert_file_matches(test_path("log"), "run 0\n.*run 1\n$");
}
END_TEST

START_TEST(a_full_file_is_renamed_and_begun_again)
{
    log_source source = open_log(test_path("log"), 4 * KIB, NULL);
    write_numbered(&source, 1000);
    logger_close(source.logger);
    ck_assert_int_le(size_of(test_path("log")), 4 * KIB);
    ck_assert_int_le(size_of(test_path("log.1")), 4 * KIB);
    assert_file_matches(test_path("log"), " line 999\n$");
    assert_file_matches(test_path("log.1"), " line [0-9]+\n$");
}
END_TEST

START_TEST(a_full_file_that_cannot_be_renamed_is_emptied)
{
    ck_assert_int_eq(mkdir(test_path("log.1"), 0777), 0);
    log_source source = open_log(test_path("log"), 4 * KIB, NULL);
    write_numbered(&source, 1000);
    logger_close(source.logger);
    ck_assert_int_le(size_of(test_path("log")), 4 * KIB);
    assert_file_matches(test_path("log"), " line 999\n$");
}
END_TEST

START_TEST(an_unwritable_log_is_one_warning)
{
    heard h = {0};
    log_source source = open_log(_i == 0 ? test_path("absent/log") : "/dev/full", KIB, &h);
    write_numbered(&source, 100);
    logger_close(source.logger);
    ck_assert_int_eq(h.count, 1);
    ck_assert_int_eq(h.level, BT_LOG_WARNING);
    ck_assert_ptr_nonnull(strstr(h.text, _i == 0 ? "No such file" : "No space"));
}
END_TEST

START_TEST(a_pipe_that_nobody_reads_holds_nothing_up)
{
    ck_assert_int_eq(mkfifo(test_path("pipe"), 0666), 0);
    int reader = open(test_path("pipe"), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    heard h = {0};
    log_source source = open_log(test_path("pipe"), 0, &h);
    write_numbered(&source, 30000);
    logger_close(source.logger);
    ck_assert_int_eq(h.count, 1);
    close(reader);
}
END_TEST

static void *run_writer(void *source)
{
    write_numbered(source, LINES_EACH);
    return NULL;
}

START_TEST(each_threads_lines_arrive_whole_and_in_order)
{
    log_source source = open_log(test_path("log"), 0, NULL);
    log_source writers[WRITER_COUNT];
    pthread_t threads[WRITER_COUNT];
    for (int i = 0; i < WRITER_COUNT; i++) {
        writers[i] = log_source_make(source.logger, i + 1, "writer");
        ck_assert(thread_start(&threads[i], "writer", run_writer, &writers[i]));
    }
    for (int i = 0; i < WRITER_COUNT; i++)
        thread_join(threads[i]);
    logger_close(source.logger);

    buffer contents = test_read_file(test_path("log"));
    for (int i = 0; i < WRITER_COUNT; i++) {
        span rest = buffer_span(&contents);
        for (int line = 0; line < LINES_EACH; line++) {
            char wanted[64];
            size_t length = snprintf(wanted, sizeof wanted, "[writer] #%d line %d\n", i + 1, line);
            while (rest.size >= length && memcmp(rest.data, wanted, length) != 0)
                rest = (span){rest.data + 1, rest.size - 1};
            ck_assert_msg(rest.size >= length, "missing or out of order: %s", wanted);
        }
    }
    buffer_free(&contents);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_line_has_time_level_source_and_torrent);
    tcase_add_test(tests, file_and_listener_each_have_their_own_level);
    tcase_add_test(tests, control_characters_cannot_forge_a_line);
    tcase_add_test(tests, a_line_reaches_the_file_without_a_close);
    tcase_add_test(tests, a_second_run_appends);
    tcase_add_test(tests, a_full_file_is_renamed_and_begun_again);
    tcase_add_test(tests, a_full_file_that_cannot_be_renamed_is_emptied);
    tcase_add_loop_test(tests, an_unwritable_log_is_one_warning, 0, 2);
    tcase_add_test(tests, a_pipe_that_nobody_reads_holds_nothing_up);
    tcase_add_test(tests, each_threads_lines_arrive_whole_and_in_order);
}
