#include "storage/flush.h"
#include "storage/storage_files.h"
#include "storage/store.h"

static const test_file FILES[] = {{"small", MIB, false}, {"large", 17 * MIB, false}};

static file_set *open_on_disk(store *s)
{
    *s = store_make((torrent_recipe){.files = FILES, .file_count = 2, .piece_length = MIB});
    store_expect_open(s, 0);
    file_set *files = storage_files(s->storage);
    files->in_memory = false; /* wherever the test's folder is */
    return files;
}

START_TEST(flushing_ahead_passes_over_large_files_and_vouches_for_none)
{
    store s;
    file_set *files = open_on_disk(&s);
    store_write(&s, 0, 2);
    flush_cursor at = {0};
    ck_assert_int_eq(flush_ahead(files, &at, NEVER, NULL), BT_OK);
    ck_assert(files->entries[0].fresh && !files->entries[1].fresh);
    ck_assert(files->entries[0].unflushed && files->entries[1].unflushed);
    ck_assert(at.index == 0 && !at.is_passing);
    store_free(&s);
}
END_TEST

START_TEST(a_pass_that_runs_out_of_time_goes_on_in_the_next_call)
{
    store s;
    file_set *files = open_on_disk(&s);
    store_write(&s, 1, 2);
    flush_cursor at = {0};
    for (int late_calls = 0; late_calls < 2; late_calls++) {
        ck_assert_int_eq(flush_ahead(files, &at, 0, NULL), BT_OK);
        ck_assert(at.index == 1 && at.is_passing);
    }
    ck_assert_int_eq(flush_ahead(files, &at, NEVER, NULL), BT_OK);
    ck_assert(!at.is_passing);
    store_free(&s);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, flushing_ahead_passes_over_large_files_and_vouches_for_none);
    tcase_add_test(tests, a_pass_that_runs_out_of_time_goes_on_in_the_next_call);
}
