#include "support/suite.h"

#include "base/memory.h"

#include <errno.h>
#include <ftw.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>

enum {
    TEST_TIMEOUT_S = 120
};

static char suite_folder[PATH_MAX];
static char *folder;
static char **paths;
static size_t path_count;

rng test_rng(void)
{
    const char *seed = getenv("TEST_SEED");
    return (rng){seed ? strtoull(seed, NULL, 10) : 1};
}

const char *test_folder(void)
{
    if (!folder) {
        folder = memory_format("%s/XXXXXX", suite_folder);
        ck_assert_ptr_nonnull(mkdtemp(folder));
    }
    return folder;
}

const char *test_path(const char *format, ...)
{
    char relative[PATH_MAX];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(relative, sizeof relative, format, arguments);
    va_end(arguments);
    paths = memory_resize(paths, path_count + 1, sizeof *paths);
    paths[path_count] = memory_format("%s/%s", test_folder(), relative);
    return paths[path_count++];
}

void test_write_file(const char *path, span bytes)
{
    char *parent = memory_copy_text(path);
    for (char *slash = strchr(parent + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(parent, 0777);
        *slash = '/';
    }
    free(parent);
    FILE *file = fopen(path, "wbe");
    ck_assert_msg(file, "cannot write %s", path);
    if (bytes.size > 0)
        ck_assert_uint_eq(fwrite(bytes.data, 1, bytes.size, file), bytes.size);
    ck_assert_int_eq(fclose(file), 0);
}

buffer test_read_file(const char *path)
{
    FILE *file = fopen(path, "rbe");
    ck_assert_msg(file, "cannot read %s", path);
    buffer contents = buffer_make(1024 * MIB);
    uint8_t chunk[16384];
    for (size_t got; (got = fread(chunk, 1, sizeof chunk, file)) > 0;)
        buffer_append(&contents, chunk, got);
    fclose(file);
    return contents;
}

static int remove_entry(const char *path, const struct stat *info, int type, struct FTW *walk)
{
    (void)info, (void)type, (void)walk;
    remove(path);
    return 0;
}

static void remove_test_folder(void)
{
    if (folder)
        nftw(folder, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
    free(folder);
    folder = NULL;
}

int main(void)
{
    const char *temporary = getenv("TMPDIR");
    snprintf(suite_folder, sizeof suite_folder, "%s/bittorrent-test-XXXXXX",
             temporary ? temporary : "/tmp");
    if (!mkdtemp(suite_folder)) {
        perror(suite_folder);
        return EXIT_FAILURE;
    }
    TCase *tests = tcase_create("all");
    tcase_set_timeout(tests, TEST_TIMEOUT_S);
    tcase_add_checked_fixture(tests, NULL, remove_test_folder);
    add_tests(tests);
    Suite *suite = suite_create(program_invocation_short_name);
    suite_add_tcase(suite, tests);
    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_ENV);
    int failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    nftw(suite_folder, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
    return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
