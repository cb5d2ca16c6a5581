#include "base/memory.h"
#include "storage/selection.h"
#include "storage/store.h"

/* Pieces:  0: files 0 and 1;  1: files 1 and 2;  2: file 2;  3: files 4 to 7. */
static const test_file FILES[] = {
    {"a.iso", 10 * KIB, false}, {"docs/[a].txt", 10 * KIB, false},
    {".pad/1", 28 * KIB, true}, {"docs/empty", 0, false},
    {"docs/a.txt", KIB, false}, {"x/docs/1,2.iso", KIB, false},
    {"2020/b", KIB, false},     {"docsy", KIB, false},
};

static test_torrent build(void)
{
    return test_torrent_build((torrent_recipe){.files = FILES, .file_count = COUNT_OF(FILES)});
}

static const struct {
    const char *text;
    const char *chosen;
} MATCHES[] = {
    {NULL, "xxxxxxxx"},
    {"0", "x......."},
    {"7,1-3,2", ".xxx...x"},
    {"5-99999999999999999999999", ".....xxx"},
    {"*.iso", "x....x.."},
    {"a.*", "x...x..."},
    {"docs/*", ".x.xx..."},
    {"payload/x/*", ".....x.."},
    {"docs", ".x.xxx.."},
    {"x/docs/", ".....x.."},
    {"payload", "xx.xxxxx"},
    {"[a].txt", ".x......"},
    {"docs/\\[a\\].txt", ".x......"},
    {"[ab].txt", "....x..."},
    {"1\\,2.iso,0", "x....x.."},
    {"2020", "......x."},
};

START_TEST(items_choose_by_index_range_name_or_glob)
{
    test_torrent t = build();
    bt_priority priorities[COUNT_OF(FILES)];
    ck_assert_int_eq(selection_parse(MATCHES[_i].text, t.facts, priorities, NULL), BT_OK);
    for (size_t i = 0; i < COUNT_OF(FILES); i++)
        ck_assert_int_eq(priorities[i],
                         MATCHES[_i].chosen[i] == 'x' ? BT_PRIORITY_NORMAL : BT_PRIORITY_SKIP);
    test_torrent_free(&t);
}
END_TEST

static const char *const MISSES[][2] = {
    {"0,8", "\"8\""},
    {"3-1", "\"3-1\""},
    {"1-", "\"1-\""},
    {"*.mkv,0", "\"*.mkv\""},
    {"", "\"\""},
    {"0,", "\"\""},
    {"doc", "\"doc\""},
    {"0,\\", "matches no file"},
    {"2", "only pad files"},
    {"18446744073709551616", "matches no file"},
};

START_TEST(an_item_that_matches_nothing_is_named)
{
    test_torrent t = build();
    bt_priority priorities[COUNT_OF(FILES)];
    bt_error error;
    ck_assert_int_eq(selection_parse(MISSES[_i][0], t.facts, priorities, &error), BT_INVALID);
    assert_mentions(&error, MISSES[_i][1]);
    test_torrent_free(&t);
}
END_TEST

/* Each digit is a bt_priority. */
static const char *const RANKINGS[][2] = {
    {"31031111", "3121"}, {"01331111", "1101"}, {"00330000", "0000"}, {"10000030", "1003"}};

START_TEST(a_piece_has_the_highest_priority_of_its_files)
{
    test_torrent t = build();
    bt_priority priorities[COUNT_OF(FILES)];
    for (size_t i = 0; i < COUNT_OF(FILES); i++)
        priorities[i] = RANKINGS[_i][0][i] - '0';
    uint8_t *pieces = selection_piece_priorities(t.facts, priorities);
    for (uint32_t piece = 0; piece < t.facts->piece_count; piece++)
        ck_assert_int_eq(pieces[piece], RANKINGS[_i][1][piece] - '0');
    free(pieces);
    test_torrent_free(&t);
}
END_TEST

START_TEST(a_file_is_done_as_far_as_its_pieces_are)
{
    static const uint64_t DONE[] = {0, 4 * KIB, 12 * KIB, 0, KIB, KIB, KIB, KIB};
    test_torrent t = build();
    bitfield have = bitfield_make(t.facts->piece_count);
    bitfield_put(&have, 1, true);
    bitfield_put(&have, 3, true);
    bt_file_stats files[COUNT_OF(FILES)] = {{.done_size = 1}};
    selection_count_done(t.facts, &have, files);
    for (size_t i = 0; i < COUNT_OF(FILES); i++)
        ck_assert_uint_eq(files[i].done_size, DONE[i]);
    bitfield_free(&have);
    test_torrent_free(&t);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, items_choose_by_index_range_name_or_glob, 0, COUNT_OF(MATCHES));
    tcase_add_loop_test(tests, an_item_that_matches_nothing_is_named, 0, COUNT_OF(MISSES));
    tcase_add_loop_test(tests, a_piece_has_the_highest_priority_of_its_files, 0,
                        COUNT_OF(RANKINGS));
    tcase_add_test(tests, a_file_is_done_as_far_as_its_pieces_are);
}
