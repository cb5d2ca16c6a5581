/* Making the files: links and other obstacles, space, and folders that cannot be written. */
#include "storage/store.h"

#include "base/memory.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/vfs.h>
#include <unistd.h>

static store nested(void)
{
    static const test_file FILES[] = {{"a/file", 40000, false}, {"empty", 0, false}};
    return store_make((torrent_recipe){.files = FILES, .file_count = COUNT_OF(FILES)});
}

static void make_folders_above(const char *path)
{
    test_write_file(path, span_of_text(""));
    ck_assert_int_eq(unlink(path), 0);
}

static const char *const LINKS[][2] = {
    {"payload", "outside"},           {"payload/a", "outside"},   {"payload/a/file", "outside/new"},
    {"payload/empty", "outside/new"}, {".bittorrent", "outside"},
};

START_TEST(nothing_is_written_through_a_link)
{
    store s = nested();
    s.options.overwrite = true;
    ck_assert_int_eq(mkdir(test_path("outside"), 0777), 0);
    const char *link = test_path("out/%s", LINKS[_i][0]);
    make_folders_above(link);
    ck_assert_int_eq(symlink(test_path("%s", LINKS[_i][1]), link), 0);
    store_expect_failure(&s, BT_CONFLICT, link);
    ck_assert_int_eq(rmdir(test_path("outside")), 0);
    store_free(&s);
}
END_TEST

START_TEST(linked_data_is_seeded_but_not_repaired)
{
    store s = nested();
    test_torrent_write_payload(&s.torrent, test_path("library"));
    ck_assert_int_eq(mkdir(s.options.folder, 0777), 0);
    ck_assert_int_eq(symlink("../library/payload", test_path("out/payload")), 0);
    store_expect_open(&s, 3);
    store_complete(&s);
    damage(store_path(&s, 0), 0, 1);
    store_expect_failure(&s, BT_CONFLICT, "symbolic link");
    store_free(&s);
}
END_TEST

START_TEST(pipes_folders_and_files_in_the_way_are_named)
{
    store s = nested();
    const char *path = store_path(&s, 0);
    make_folders_above(path);
    ck_assert_int_eq(mkfifo(path, 0666), 0);
    store_expect_failure(&s, BT_CONFLICT, "a/file\": a pipe");
    ck_assert(unlink(path) == 0 && mkdir(path, 0777) == 0);
    store_expect_failure(&s, BT_CONFLICT, "a/file\": a folder");
    ck_assert(rmdir(path) == 0 && rmdir(test_path("out/payload/a")) == 0);
    test_write_file(test_path("out/payload/a"), span_of_text("mine"));
    store_expect_failure(&s, BT_CONFLICT, "payload/a\": a file");
    store_free(&s);
}
END_TEST

START_TEST(a_missing_empty_file_is_made_for_complete_data)
{
    store s = nested();
    test_torrent_write_payload(&s.torrent, s.options.folder);
    ck_assert_int_eq(unlink(store_path(&s, 1)), 0);
    store_expect_open(&s, 3);
    test_torrent_assert_payload(&s.torrent, s.options.folder);
    store_free(&s);
}
END_TEST

START_TEST(attributes_and_renames_are_honoured)
{
    static const char TORRENT[] =
        "d4:infod5:filesld4:attr1:x6:lengthi1e4:pathl3:runeed6:lengthi1e4:pathl2:..4:data"
        "eed4:attr1:l6:lengthi0e4:pathl4:linke12:symlink pathl3:runeee"
        "4:name1:t12:piece lengthi16384e6:pieces20:aaaaaaaaaaaaaaaaaaaaee";
    store s = store_of_pieces(1);
    bt_metainfo_release(s.torrent.metainfo);
    ck_assert_int_eq(bt_metainfo_parse(TORRENT, strlen(TORRENT), &s.torrent.metainfo, NULL), BT_OK);
    s.torrent.facts = bt_metainfo_describe(s.torrent.metainfo);
    s.log = start_log(BT_LOG_INFO);
    store_expect_open(&s, 0);
    ck_assert(stat_of(store_path(&s, 0)).st_mode & S_IXUSR);
    ck_assert(!(stat_of(store_path(&s, 1)).st_mode & S_IXUSR));
    ck_assert_int_ne(faccessat(AT_FDCWD, store_path(&s, 2), F_OK, AT_SYMLINK_NOFOLLOW), 0);
    buffer log = end_log(&s.log);
    ck_assert_ptr_nonnull(strstr(buffer_text(&log), "../data"));
    buffer_free(&log);
    store_free(&s);
}
END_TEST

START_TEST(a_path_longer_than_the_kernel_takes_works)
{
    char deep[2800];
    memset(deep, 'd', sizeof deep);
    for (size_t i = 200; i < sizeof deep - 2; i += 200)
        deep[i] = '/';
    deep[sizeof deep - 1] = '\0';
    store s = store_make((torrent_recipe){.files = &(test_file){deep, 9, false}, .file_count = 1});
    s.options.folder = test_path("%s", deep);
    store_expect_open(&s, 0);
    store_write(&s, 0, 1);
    store_expect_open(&s, 1);
    /* The suite's own tidying cannot reach so deep. */
    char *top = memory_format("%s/payload", s.options.folder);
    ck_assert_int_eq(rename(top, test_path("shallower")), 0);
    free(top);
    store_free(&s);
}
END_TEST

START_TEST(space_is_reserved_unless_sparse_or_in_memory)
{
    struct statfs system;
    ck_assert_int_eq(statfs(test_folder(), &system), 0);
    if (system.f_type != EXT4_SUPER_MAGIC && system.f_type != TMPFS_MAGIC) {
        printf("skipped %s: this file system may not reserve space\n", tcase_name());
        return;
    }
    store s = store_of_pieces(64);
    s.options.sparse = _i;
    store_expect_open(&s, 0);
    struct stat info = stat_of(store_path(&s, 0));
    ck_assert_uint_eq(info.st_size, MIB);
    ck_assert_int_eq(info.st_blocks * 512 >= info.st_size, !_i && system.f_type != TMPFS_MAGIC);
    store_free(&s);
}
END_TEST

START_TEST(a_disk_too_small_is_refused_with_what_is_lacking)
{
    if (!mount_small_disk(test_path("out"), MIB))
        return;
    store s = store_of_pieces(192);
    store_expect_failure(&s, BT_DISK_FULL, "(2.0 MiB more needed)");
    ck_assert_int_ne(access(store_path(&s, 0), F_OK), 0);
    store_free(&s);
}
END_TEST

START_TEST(a_disk_that_fills_keeps_what_is_done)
{
    if (!mount_small_disk(test_path("out"), MIB))
        return;
    store s = store_of_pieces(192);
    s.options.sparse = true;
    store_expect_open(&s, 0);
    struct iovec all = {s.torrent.payload, 3 * MIB};
    ck_assert_int_eq(storage_write(s.storage, 0, &all, 1, &s.error), BT_DISK_FULL);
    assert_mentions(&s.error, "payload\": no space left on device (2.0 MiB more needed)");
    bitfield_put(&s.have, 0, true);
    store_save(&s, true);

    uint32_t written = stat_of(store_path(&s, 0)).st_blocks * 512 / TEST_PIECE_BYTES;
    change_small_disk(s.options.folder, 4 * MIB, false);
    s.options.sparse = false;
    store_expect_open(&s, written);
    store_complete(&s);
    store_free(&s);
}
END_TEST

START_TEST(a_file_size_limit_is_explained)
{
    store s = store_of_pieces(128);
    signal(SIGXFSZ, SIG_IGN);
    ck_assert_int_eq(setrlimit(RLIMIT_FSIZE, &(struct rlimit){MIB, MIB}), 0);
    store_expect_failure(&s, BT_DISK_FULL, "file size limit");
    store_free(&s);
}
END_TEST

START_TEST(read_only_data_is_seeded_without_a_word)
{
    if (!mount_small_disk(test_path("out"), MIB))
        return;
    store s = nested();
    test_torrent_write_payload(&s.torrent, s.options.folder);
    change_small_disk(s.options.folder, MIB, true);
    s.log = start_log(BT_LOG_INFO);
    store_expect_open(&s, 3);
    store_complete(&s);
    buffer log = end_log(&s.log);
    ck_assert_str_eq(buffer_text(&log), "");
    buffer_free(&log);
    store_free(&s);
}
END_TEST

START_TEST(a_read_only_folder_is_named_and_works_once_mended)
{
    if (!mount_small_disk(test_path("out"), MIB))
        return;
    store s = nested();
    change_small_disk(s.options.folder, MIB, true);
    store_expect_failure(&s, BT_DISK, "a/file\": Read-only file system; make it writable");
    change_small_disk(s.options.folder, MIB, false);
    store_expect_open(&s, 0);
    store_complete(&s);
    store_free(&s);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, nothing_is_written_through_a_link, 0, COUNT_OF(LINKS));
    tcase_add_test(tests, linked_data_is_seeded_but_not_repaired);
    tcase_add_test(tests, pipes_folders_and_files_in_the_way_are_named);
    tcase_add_test(tests, a_missing_empty_file_is_made_for_complete_data);
    tcase_add_test(tests, attributes_and_renames_are_honoured);
    tcase_add_test(tests, a_path_longer_than_the_kernel_takes_works);
    tcase_add_loop_test(tests, space_is_reserved_unless_sparse_or_in_memory, 0, 2);
    tcase_add_test(tests, a_disk_too_small_is_refused_with_what_is_lacking);
    tcase_add_test(tests, a_disk_that_fills_keeps_what_is_done);
    tcase_add_test(tests, a_file_size_limit_is_explained);
    tcase_add_test(tests, read_only_data_is_seeded_without_a_word);
    tcase_add_test(tests, a_read_only_folder_is_named_and_works_once_mended);
}
