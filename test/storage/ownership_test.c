/* Whose an existing file is, and who may write it. */
#include "storage/store.h"

#include "base/memory.h"
#include "base/thread.h"

#include <bittorrent/files.h>

#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

static const test_file ALBUM[] = {
    {"cover", 100, false}, {"disc/song", 5 * TEST_PIECE_BYTES, false}, {"empty", 0, false}};

static store album(void)
{
    return store_make((torrent_recipe){.files = ALBUM, .file_count = COUNT_OF(ALBUM)});
}

static const size_t FOREIGN_SIZES[] = {1, 2 * TEST_PIECE_BYTES, 5 * TEST_PIECE_BYTES,
                                       6 * TEST_PIECE_BYTES};

START_TEST(other_data_is_refused_before_anything_changes)
{
    store s = album();
    uint8_t bytes[6 * TEST_PIECE_BYTES] = {0};
    span theirs = {bytes, FOREIGN_SIZES[_i]};
    bytes[theirs.size - 1] = 1;
    test_write_file(store_path(&s, 1), theirs);
    ck_assert_int_eq(link(store_path(&s, 1), test_path("second-name")), 0);
    store_expect_failure(&s, BT_CONFLICT, "payload/disc/song");
    assert_mentions(&s.error, "--overwrite");
    assert_holds(store_path(&s, 1), theirs);
    ck_assert_int_ne(access(store_path(&s, 0), F_OK), 0);
    ck_assert_int_ne(access(test_path("out/.bittorrent"), F_OK), 0);

    s.options.overwrite = true;
    store_expect_open(&s, 0);
    store_complete(&s);
    assert_holds(test_path("second-name"), theirs);
    store_free(&s);
}
END_TEST

START_TEST(a_larger_file_is_foreign_even_if_it_begins_right)
{
    store s = album();
    store_expect_open(&s, 0);
    store_complete(&s);
    ck_assert_int_eq(truncate(store_path(&s, _i), ALBUM[_i].length + 1), 0);
    store_expect_failure(&s, BT_CONFLICT, ALBUM[_i].path);
    s.options.overwrite = true;
    store_expect_open(&s, s.have.size);
    store_complete(&s);
    store_free(&s);
}
END_TEST

START_TEST(a_bare_partial_file_is_resumed)
{
    store s = store_of_pieces(8);
    test_write_file(store_path(&s, 0), (span){s.torrent.payload, 3 * TEST_PIECE_BYTES + 5});
    store_expect_open(&s, 3);
    store_complete(&s);
    store_free(&s);
}
END_TEST

START_TEST(a_damaged_copy_is_repaired_with_its_small_files)
{
    store s = album();
    test_torrent_write_payload(&s.torrent, s.options.folder);
    damage(store_path(&s, 0), 5, 1);
    damage(store_path(&s, 1), 2 * TEST_PIECE_BYTES, 1);
    store_expect_open(&s, 4);
    store_complete(&s);
    store_free(&s);
}
END_TEST

START_TEST(a_small_file_needs_the_right_size_and_a_copy_that_verifies)
{
    store s = album();
    if (_i)
        test_torrent_write_payload(&s.torrent, s.options.folder);
    test_write_file(store_path(&s, 0), (span){s.torrent.payload + 1, 100 - _i});
    store_expect_failure(&s, BT_CONFLICT, "cover");
    store_free(&s);
}
END_TEST

START_TEST(our_own_one_piece_file_is_repaired)
{
    store s = store_of_pieces(1);
    store_expect_open(&s, 0);
    store_complete(&s);
    damage(store_path(&s, 0), 5, 1);
    store_expect_open(&s, 0);
    store_complete(&s);
    store_free(&s);
}
END_TEST

START_TEST(an_empty_or_zeroed_file_is_taken)
{
    static const uint8_t ZEROS[8 * TEST_PIECE_BYTES];
    store s = store_of_pieces(8);
    test_write_file(store_path(&s, 0), (span){ZEROS, _i * sizeof ZEROS / 2});
    store_expect_open(&s, 0);
    store_complete(&s);
    store_free(&s);
}
END_TEST

START_TEST(a_file_swapped_in_for_ours_is_foreign)
{
    store s = store_of_pieces(4);
    store other = store_make((torrent_recipe){.length = 4 * TEST_PIECE_BYTES, .seed = 9});
    store_expect_open(&s, 0);
    store_write(&s, 0, 2);
    bool in_place = _i;
    store_save(&s, in_place);
    if (!in_place)
        ck_assert_int_eq(rename(store_path(&s, 0), test_path("ours")), 0);
    test_torrent_write_payload(&other.torrent, s.options.folder);
    damage(store_path(&s, 0), 0, 1);
    store_expect_failure(&s, BT_CONFLICT, "other data");
    store_free(&other);
    store_free(&s);
}
END_TEST

START_TEST(a_blank_file_that_another_torrent_took_is_no_longer_ours)
{
    store first = store_of_pieces(4);
    store second = store_make((torrent_recipe){.length = 4 * TEST_PIECE_BYTES, .seed = 9});
    store_expect_open(&first, 0);
    storage_close(first.storage);
    ck_assert_int_eq(link(store_path(&first, 0), test_path("keeps-the-inode")), 0);
    store_expect_open(&second, 0);
    store_complete(&second);
    store_expect_failure(&first, BT_CONFLICT, "other data");
    store_free(&second);
    store_free(&first);
}
END_TEST

/* A torrent of "payload": four pieces of zeros, and one that ends in 1. */
static store mostly_zeros(void)
{
    store s = store_of_pieces(5);
    memset(s.torrent.payload, 0, 5 * TEST_PIECE_BYTES);
    s.torrent.payload[5 * TEST_PIECE_BYTES - 1] = 1;
    test_torrent_write_payload(&s.torrent, test_folder());
    bt_metainfo_release(s.torrent.metainfo);
    bt_create_options options = {.path = test_path("payload"), .output = test_path("torrent")};
    ck_assert_int_eq(bt_create(&options, &s.torrent.metainfo, NULL), BT_OK);
    s.torrent.facts = bt_metainfo_describe(s.torrent.metainfo);
    test_write_file(store_path(&s, 0), span_of_text(""));
    ck_assert_int_eq(truncate(store_path(&s, 0), 5 * TEST_PIECE_BYTES), 0);
    return s;
}

START_TEST(pieces_of_zeros_are_found_in_holes)
{
    store s = mostly_zeros();
    store_expect_open(&s, 4);
    store_complete(&s);
    store_free(&s);
}
END_TEST

START_TEST(pieces_of_zeros_do_not_make_a_file_ours)
{
    store s = mostly_zeros();
    damage(store_path(&s, 0), 4 * TEST_PIECE_BYTES, 0);
    store_expect_failure(&s, BT_CONFLICT, "other data");
    store_free(&s);
}
END_TEST

static const struct {
    const char *name;
    const char *folder;
    test_file file;
    bool clashes;
} RIVALS[] = {
    {"payload", "out", {"disc/song", 9, false}, true},
    {"disc", "out/payload", {"song", 9, false}, true},
    {"out", ".", {"payload/disc/song", 9, false}, true},
    {"payload", "alias", {"disc/song", 9, false}, true},
    {"payload", "out", {"disc/another", 9, false}, false},
    {"payload", "elsewhere", {"disc/song", 9, false}, false},
};

START_TEST(two_torrents_never_write_one_file_whichever_comes_first)
{
    int row = _i / 2;
    store stores[] = {
        album(),
        store_make((torrent_recipe){
            .name = RIVALS[row].name, .files = &RIVALS[row].file, .file_count = 1}),
    };
    ck_assert_int_eq(mkdir(test_path("out"), 0777), 0);
    ck_assert_int_eq(symlink("out", test_path("alias")), 0);
    stores[1].options.folder = test_path("%s", RIVALS[row].folder);
    store *early = &stores[_i % 2];
    store *late = &stores[1 - _i % 2];
    late->options.overwrite = true;
    store_expect_open(early, 0);
    if (RIVALS[row].clashes) {
        store_expect_failure(late, BT_CONFLICT, "song\" is being written");
        store_complete(early);
    }
    store_expect_open(late, 0);
    store_complete(late);
    store_free(early);
    store_free(late);
}
END_TEST

START_TEST(a_lock_holds_against_other_processes_and_dies_with_its_own)
{
    store s = album();
    int ready[2];
    ck_assert_int_eq(pipe(ready), 0);
    pid_t child = fork();
    if (child == 0) {
        store_expect_open(&s, 0);
        store_write(&s, 0, 2);
        if (write(ready[1], "", 1) == 1)
            sleep(60);
        _exit(1);
    }
    close(ready[1]);
    char byte;
    ck_assert_int_eq(read(ready[0], &byte, 1), 1);
    bt_status status = store_open(&s);
    kill(child, SIGKILL);
    waitpid(child, NULL, 0);
    ck_assert_int_eq(status, BT_CONFLICT);
    assert_mentions(&s.error, "being written");
    store_expect_open(&s, 2);
    store_free(&s);
}
END_TEST

static void *open_store(void *s)
{
    store *racer = s;
    return storage_open(racer->storage, &racer->have, NULL, &racer->error) == BT_OK ? s : NULL;
}

START_TEST(of_torrents_that_start_together_exactly_one_writes)
{
    store stores[4];
    pthread_t threads[COUNT_OF(stores)];
    for (size_t i = 0; i < COUNT_OF(stores); i++) {
        store *s = &stores[i];
        *s = store_make((torrent_recipe){.length = 40000, .seed = 1 + i / 2});
        s->storage = storage_new(s->torrent.metainfo, &s->options, s->cache, &s->log);
    }
    for (size_t i = 0; i < COUNT_OF(stores); i++)
        ck_assert(thread_start(&threads[i], "racer", open_store, &stores[i]));
    int winners = 0;
    for (size_t i = 0; i < COUNT_OF(stores); i++) {
        void *won = NULL;
        pthread_join(threads[i], &won);
        winners += won != NULL;
        ck_assert_msg(won || stores[i].error.status == BT_CONFLICT, "%s", stores[i].error.message);
    }
    ck_assert_int_eq(winners, 1);
    for (size_t i = 0; i < COUNT_OF(stores); i++)
        store_free(&stores[i]);
}
END_TEST

START_TEST(seeders_share_complete_data)
{
    store one = album();
    store two = album();
    store_expect_open(&one, 0);
    store_complete(&one);
    store_expect_open(&two, two.have.size);
    store_free(&one);
    store_free(&two);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, other_data_is_refused_before_anything_changes, 0,
                        COUNT_OF(FOREIGN_SIZES));
    tcase_add_loop_test(tests, a_larger_file_is_foreign_even_if_it_begins_right, 0,
                        COUNT_OF(ALBUM));
    tcase_add_test(tests, a_bare_partial_file_is_resumed);
    tcase_add_test(tests, a_damaged_copy_is_repaired_with_its_small_files);
    tcase_add_loop_test(tests, a_small_file_needs_the_right_size_and_a_copy_that_verifies, 0, 2);
    tcase_add_test(tests, our_own_one_piece_file_is_repaired);
    tcase_add_loop_test(tests, an_empty_or_zeroed_file_is_taken, 0, 3);
    tcase_add_loop_test(tests, a_file_swapped_in_for_ours_is_foreign, 0, 2);
    tcase_add_test(tests, a_blank_file_that_another_torrent_took_is_no_longer_ours);
    tcase_add_test(tests, pieces_of_zeros_are_found_in_holes);
    tcase_add_test(tests, pieces_of_zeros_do_not_make_a_file_ours);
    tcase_add_loop_test(tests, two_torrents_never_write_one_file_whichever_comes_first, 0,
                        2 * COUNT_OF(RIVALS));
    tcase_add_test(tests, a_lock_holds_against_other_processes_and_dies_with_its_own);
    tcase_add_loop_test(tests, of_torrents_that_start_together_exactly_one_writes, 0, 20);
    tcase_add_test(tests, seeders_share_complete_data);
}
