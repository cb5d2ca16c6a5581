/* bt_create() and bt_verify(). */
#include <bittorrent/files.h>

#include "base/memory.h"
#include "storage/store.h"

#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

/* Makes the folder "tree", and enters the folder above it. */
static void make_tree(void)
{
    static const test_file FILES[] = {
        {"a/x", 700001, false}, {"a.b/x", 1, false},        {"a-c", 32768, false},
        {"B/z", 0, false},      {"\xc3\xa9", 90000, false}, {".hidden", 5, false},
        {"only/one", 7, false},
    };
    test_torrent torrent = test_torrent_build(
        (torrent_recipe){.name = "tree", .files = FILES, .file_count = COUNT_OF(FILES)});
    test_torrent_write_payload(&torrent, test_folder());
    test_torrent_free(&torrent);
    ck_assert_int_eq(chdir(test_folder()), 0);
    ck_assert(symlink("a/x", "tree/file-link") == 0 && symlink("a.b", "tree/folder-link") == 0);
    ck_assert(mkdir("tree/vacant", 0777) == 0 && mkfifo("tree/fifo", 0666) == 0);
    ck_assert_int_eq(symlink("tree", "alias"), 0);
}

static bt_metainfo *create(bt_create_options options)
{
    bt_metainfo *made = NULL;
    bt_error error;
    ck_assert_msg(bt_create(&options, &made, &error) == BT_OK, "%s", error.message);
    return made;
}

static void expect_refusal(bt_create_options options, bt_status status, const char *words)
{
    bt_error error;
    ck_assert_int_eq(bt_create(&options, NULL, &error), status);
    assert_mentions(&error, words);
}

static bool run_mktorrent(const char *const *arguments)
{
    posix_spawn_file_actions_t quiet;
    posix_spawn_file_actions_init(&quiet);
    posix_spawn_file_actions_addopen(&quiet, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    pid_t child;
    int failed = posix_spawnp(&child, "mktorrent", &quiet, NULL, (char **)arguments, environ);
    posix_spawn_file_actions_destroy(&quiet);
    if (failed) {
        printf("skipped %s: mktorrent is not installed\n", tcase_name());
        return false;
    }
    int status = -1;
    waitpid(child, &status, 0);
    ck_assert_int_eq(status, 0);
    return true;
}

static const struct {
    const char *path;
    const char *flag; /* for mktorrent */
    bool is_private;
    const char *source;
} INPUTS[] = {
    {"tree", "-d", false, NULL},
    {"tree/", "-p", true, NULL},
    {"tree", "-sHERE", false, "HERE"},
    {"alias", "-d", false, NULL},
    {"tree/only", "-d", false, NULL},
    {"tree/a/x", "-d", false, NULL},
    {"tree/a-c", "-d", false, NULL},
    {"tree/file-link", "-d", false, NULL},
    /* Left to itself, mktorrent names this torrent ".". */
    {"tree/.", "-ntree", false, NULL},
};

START_TEST(the_info_hash_is_that_of_mktorrent)
{
    make_tree();
    const char *path = INPUTS[_i].path;
    if (!run_mktorrent(
            (const char *[]){"mktorrent", "-l15", "-otheirs", INPUTS[_i].flag, path, NULL}))
        return;
    bt_metainfo *theirs = NULL;
    ck_assert_int_eq(bt_metainfo_load("theirs", &theirs, NULL), BT_OK);
    bt_metainfo *ours = create((bt_create_options){.path = path,
                                                   .output = "ours",
                                                   .piece_length = 32768,
                                                   .is_private = INPUTS[_i].is_private,
                                                   .source = INPUTS[_i].source});
    ck_assert_str_eq(bt_metainfo_describe(ours)->info_hash_hex,
                     bt_metainfo_describe(theirs)->info_hash_hex);
    bt_metainfo_release(theirs);
    bt_metainfo_release(ours);
}
END_TEST

START_TEST(the_options_are_in_the_written_file)
{
    make_tree();
    const char *urls[] = {"http://127.0.0.1/a", "http://127.0.0.1/b"};
    bt_metainfo *made = create((bt_create_options){.path = "tree",
                                                   .output = "t",
                                                   .trackers = urls,
                                                   .tracker_count = 2,
                                                   .web_seeds = urls,
                                                   .web_seed_count = 1,
                                                   .comment = "hello"});
    assert_holds("t", metainfo_bytes(made));
    const bt_metainfo_facts *facts = bt_metainfo_describe(made);
    ck_assert_uint_eq(facts->tracker_count, 2);
    ck_assert_uint_ne(facts->trackers[0].tier, facts->trackers[1].tier);
    ck_assert_str_eq(facts->web_seeds[0], urls[0]);
    ck_assert_str_eq(facts->comment, "hello");
    bt_metainfo_release(made);
}
END_TEST

START_TEST(a_torrent_never_lists_itself_and_replaces_only_when_told)
{
    make_tree();
    bt_create_options options = {.path = "tree", .output = "tree/tree.torrent"};
    bt_metainfo *first = create(options);
    expect_refusal(options, BT_CONFLICT, "--overwrite");
    options.overwrite = true;
    bt_metainfo *second = create(options);
    ck_assert_str_eq(bt_metainfo_describe(first)->info_hash_hex,
                     bt_metainfo_describe(second)->info_hash_hex);
    bt_metainfo_release(first);
    bt_metainfo_release(second);
}
END_TEST

static const struct {
    bt_create_options options;
    bt_status status;
    const char *words;
} MISTAKES[] = {
    {{.path = "absent", .output = "t"}, BT_DISK, "absent\": No such file"},
    {{.path = "tree", .output = "absent/t"}, BT_DISK, "absent/t"},
    {{.path = "tree/vacant", .output = "t"}, BT_INVALID, "no data"},
    {{.path = "tree/fifo", .output = "t"}, BT_INVALID, "a file or a folder"},
    {{.path = "tree", .output = "t", .piece_length = 50000}, BT_INVALID, "power of two"},
    {{.path = "tree/a-c", .output = "tree/a-c", .overwrite = true}, BT_INVALID, "itself"},
    {{.path = "tree", .output = "tree/fifo", .overwrite = true}, BT_CONFLICT, "plain file"},
};

START_TEST(mistakes_are_named)
{
    make_tree();
    expect_refusal(MISTAKES[_i].options, MISTAKES[_i].status, MISTAKES[_i].words);
    ck_assert_int_ne(access("t", F_OK), 0);
}
END_TEST

START_TEST(looping_and_broken_links_are_named)
{
    make_tree();
    ck_assert_int_eq(symlink(_i ? ".." : "absent", "tree/a/bad"), 0);
    expect_refusal((bt_create_options){.path = "tree", .output = "t"}, BT_INVALID, "tree/a/bad\"");
}
END_TEST

static bool refuse_to_go_on(void *context, uint64_t done_bytes, uint64_t total_bytes)
{
    (void)context, (void)done_bytes, (void)total_bytes;
    return false;
}

static bool edit_at_the_end(void *context, uint64_t done_bytes, uint64_t total_bytes)
{
    (void)context;
    if (done_bytes == total_bytes)
        damage("tree/a-c", 0, 1);
    return true;
}

START_TEST(a_stop_or_a_changing_file_leaves_no_torrent)
{
    make_tree();
    bt_create_options options = {.path = "tree", .output = "t", .progress = refuse_to_go_on};
    expect_refusal(options, BT_CANCELLED, "stopped");
    options.progress = edit_at_the_end;
    expect_refusal(options, BT_DISK, "a-c\" was changed");
    ck_assert_int_ne(access("t", F_OK), 0);
}
END_TEST

START_TEST(verify_gives_each_file_its_verdict_and_writes_nothing)
{
    const size_t size = 2 * TEST_PIECE_BYTES;
    const test_file files[] = {{"good", size - 9, false}, {"pad", 9, true},
                               {"missing", size, false},  {"short", size, false},
                               {"damaged", size, false},  {"fifo", size, false}};
    const bt_file_verdict expected[] = {BT_FILE_GOOD,       BT_FILE_GOOD,    BT_FILE_MISSING,
                                        BT_FILE_WRONG_SIZE, BT_FILE_DAMAGED, BT_FILE_MISSING};
    store s = store_make((torrent_recipe){.files = files, .file_count = COUNT_OF(files)});
    test_torrent_write_payload(&s.torrent, s.options.folder);
    ck_assert(unlink(store_path(&s, 2)) == 0 && truncate(store_path(&s, 3), size - 1) == 0);
    damage(store_path(&s, 4), 0, 0);
    ck_assert(unlink(store_path(&s, 5)) == 0 && mkfifo(store_path(&s, 5), 0666) == 0);

    bt_verify_report report;
    ck_assert_int_eq(bt_verify(s.torrent.metainfo, s.options.folder, NULL, NULL, &report, NULL),
                     BT_OK);
    ck_assert_uint_eq(report.good_pieces, 4);
    ck_assert_uint_eq(report.good_bytes, 4 * TEST_PIECE_BYTES);
    ck_assert_mem_eq(report.files, expected, sizeof expected);
    ck_assert_int_ne(access(test_path("out/.bittorrent"), F_OK), 0);
    free(report.files);
    store_free(&s);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_info_hash_is_that_of_mktorrent, 0, COUNT_OF(INPUTS));
    tcase_add_test(tests, the_options_are_in_the_written_file);
    tcase_add_test(tests, a_torrent_never_lists_itself_and_replaces_only_when_told);
    tcase_add_loop_test(tests, mistakes_are_named, 0, COUNT_OF(MISTAKES));
    tcase_add_loop_test(tests, looping_and_broken_links_are_named, 0, 2);
    tcase_add_test(tests, a_stop_or_a_changing_file_leaves_no_torrent);
    tcase_add_test(tests, verify_gives_each_file_its_verdict_and_writes_nothing);
}
