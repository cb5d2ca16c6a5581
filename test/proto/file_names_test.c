#include "base/memory.h"
#include "proto/torrent_notation.h"
#include "support/suite.h"

#define AT(parts) "d 'length' i1e 'path' l " parts " e e"

static bt_metainfo *load_files(const char *entries)
{
    return notation_load("d 'info' d 'name' 'n' 'files' l %s e " ONE_PIECE " e e", entries);
}

/* `expected` has each path and a comma, with "<" and the original after one that changed. */
static void assert_paths(bt_metainfo *m, const char *expected)
{
    const bt_metainfo_facts *facts = bt_metainfo_describe(m);
    buffer found = buffer_make(MIB);
    for (size_t i = 0; i < facts->file_count; i++) {
        const char *original = facts->files[i].original_path;
        buffer_format(&found, "%s%s%s,", facts->files[i].path, original ? "<" : "",
                      original ? original : "");
    }
    ck_assert_str_eq(buffer_text(&found), expected);
    buffer_free(&found);
    bt_metainfo_release(m);
}

static const char *const PATHS[][2] = {
    {AT("'a\\b:*? '") AT("'...' '\xff\n'") AT("'A'") AT("'a'"), "n/a\\b:*? ,n/.../\xff\n,n/A,n/a,"},
    {AT("'.bittorrent'"), "n/.bittorrent,"},
    {AT("'..' '..' 'x'"), "n/__/__/x<n/../../x,"},
    {AT("'/etc/passwd'"), "n/_etc_passwd<n//etc/passwd,"},
    {AT("'' '.' 'x'"), "n/_/_/x<n//./x,"},
    {AT("") AT("''"), "n/_<n/,n/_~1<n/,"},
    {AT("'a^b'"), "n/a_b<n/a,"},
    {AT("'a.txt'") AT("'a.txt'") AT("'a.txt'"), "n/a.txt,n/a~1.txt<n/a.txt,n/a~2.txt<n/a.txt,"},
    {AT("'a'") AT("'a'") AT("'a~1'"), "n/a,n/a~2<n/a,n/a~1,"},
    {AT("'a/b'") AT("'a_b'"), "n/a_b~1<n/a/b,n/a_b,"},
    {AT("'a'") AT("'a' 'b'"), "n/a~1<n/a,n/a/b,"},
    {AT("'a' 'b'") AT("'a'"), "n/a/b,n/a~1<n/a,"},
    {AT("'..' 'x'") AT("'__' 'x'") AT("'..' 'y'"), "n/__~1/x<n/../x,n/__/x,n/__~1/y<n/../y,"},
    {"d 'attr' 'p' 'length' i1e 'path' l'a'e e" AT("'a'"), "n/a~1,n/a,"},
};

START_TEST(only_names_that_cannot_be_used_change)
{
    assert_paths(load_files(PATHS[_i][0]), PATHS[_i][1]);
}
END_TEST

/* The declared encoding, the keys of a single file, and its path. */
static const char *const NAMES[][3] = {
    {"", "'name' 'foobar '", "foobar ,"},
    {"", "'name' '..'", "__<..,"},
    {"", "'name' '/a/../b'", "_a_.._b</a/../b,"},
    {"", "'name' '.bittorrent'", ".bittorrent~1<.bittorrent,"},
    {"", "'name' '\xd6\xd0'", "\xd6\xd0,"},
    {"GBK", "'name' '\xd6\xd0'", "中,"},
    {"gb2312", "'name' '\x87\xf8'", "國,"},
    {"Shift_JIS", "'name' '\x95\x5c~'", "表~,"},
    {"windows-1251", "'name' '\xc4\xe0'", "Да,"},
    {"GBK", "'name' 'x' 'name.utf-8' 'é'", "é,"},
    {"GBK", "'name' '\xd6\xd0' 'name.utf-8' '\xff'", "中,"},
    {"GBK", "'name' 'x' 'name.utf-8' ''", "x,"},
    {"GBK", "'name' 'a\xff'", "a\xff,"},
    {"GBK//IGNORE", "'name' 'a\xff'", "a\xff,"},
    {"unheard-of", "'name' '\xd6\xd0'", "\xd6\xd0,"},
    {"UTF-16", "'name' 'ab'", "ab,"},
};

START_TEST(the_name_is_decoded_and_made_safe)
{
    assert_paths(notation_load("d 'encoding' '%s' 'info' d %s 'length' i1e " ONE_PIECE " e e",
                               NAMES[_i][0], NAMES[_i][1]),
                 NAMES[_i][2]);
}
END_TEST

START_TEST(paths_are_decoded_before_they_are_compared)
{
    assert_paths(notation_load("d 'encoding' 'GBK' 'info' d 'name' '\xce\xc4' 'files' l"
                               "d 'length' i1e 'path' l'x'e 'path.utf-8' l'中'e e"
                               "d 'length' i1e 'path' l'\xd6\xd0'e 'path.utf-8' le e"
                               "e " ONE_PIECE " e e"),
                 "文/中,文/中~1<文/中,");
}
END_TEST

START_TEST(a_nameless_torrent_is_named_by_its_info_hash)
{
    bt_metainfo *m = notation_load("d 'info' d 'files' l" AT("'a'") "e" ONE_PIECE " e e");
    ck_assert_str_eq(bt_metainfo_describe(m)->name, bt_metainfo_describe(m)->info_hash_hex);
    bt_metainfo_release(m);
}
END_TEST

START_TEST(long_names_are_cut_between_characters_and_keep_their_extension)
{
    buffer stem = buffer_make(KIB);
    for (int i = 0; i < 100; i++)
        buffer_append_text(&stem, "日");
    const char *text = buffer_text(&stem);
    char *entries = memory_format(AT("'%s1.mkv'") AT("'%s2.mkv'") AT("'%.255s'"), text, text, text);
    char *expected = memory_format("n/%.249s.mkv<n/%s1.mkv,n/%.249s~1.mkv<n/%s2.mkv,n/%.255s,",
                                   text, text, text, text, text);
    assert_paths(load_files(entries), expected);
    free(entries);
    free(expected);
    buffer_free(&stem);
}
END_TEST

START_TEST(a_path_that_is_too_long_loses_its_deepest_folders)
{
    buffer entries = buffer_make(MIB);
    for (int file = 0; file < 2; file++) {
        buffer_append_text(&entries, "d 'length' i1e 'path' l");
        for (int depth = 0; depth < 100; depth++)
            buffer_format(&entries, "'%0100d'", depth < 99 ? 0 : file);
        buffer_append_text(&entries, "'leaf' e e");
    }
    bt_metainfo *m = load_files(buffer_text(&entries));
    const bt_file *files = bt_metainfo_describe(m)->files;
    ck_assert_uint_eq(strlen(files[0].path), 2 + 38 * 101 + 4);
    ck_assert_uint_eq(strlen(files[0].original_path), 2 + 100 * 101 + 4);
    ck_assert_str_eq(strrchr(files[1].path, '/'), "/leaf~1");
    bt_metainfo_release(m);
    buffer_free(&entries);
}
END_TEST

static void append_random_entries(buffer *entries, rng *random)
{
    static const char *const PARTS[] = {"",  ".", "..",  "_",   "__", "_~1",
                                        "/", "a", "a~1", "a~2", "a^", "a_"};
    for (uint32_t files = 1 + rng_below(random, 40); files > 0; files--) {
        buffer_append_text(entries, "d 'length' i1e 'path' l");
        for (uint32_t parts = rng_below(random, 4); parts > 0; parts--)
            buffer_format(entries, "'%s'", PARTS[rng_below(random, COUNT_OF(PARTS))]);
        buffer_append_text(entries, "e e");
    }
}

/* The second torrent has another info hash, and so fills its table of names in another order. */
START_TEST(any_names_give_safe_distinct_and_repeatable_paths)
{
    rng random = test_rng();
    for (int round = 0; round < 500; round++) {
        buffer entries = buffer_make(MIB);
        append_random_entries(&entries, &random);
        bt_metainfo *first = load_files(buffer_text(&entries));
        buffer_append_text(&entries, "e 'other key' l");
        bt_metainfo *second = load_files(buffer_text(&entries));
        const bt_metainfo_facts *facts = bt_metainfo_describe(first);
        for (size_t i = 0; i < facts->file_count; i++)
            ck_assert_str_eq(facts->files[i].path, bt_metainfo_describe(second)->files[i].path);
        bt_metainfo_release(first);
        bt_metainfo_release(second);
        buffer_free(&entries);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, only_names_that_cannot_be_used_change, 0, COUNT_OF(PATHS));
    tcase_add_loop_test(tests, the_name_is_decoded_and_made_safe, 0, COUNT_OF(NAMES));
    tcase_add_test(tests, paths_are_decoded_before_they_are_compared);
    tcase_add_test(tests, a_nameless_torrent_is_named_by_its_info_hash);
    tcase_add_test(tests, long_names_are_cut_between_characters_and_keep_their_extension);
    tcase_add_test(tests, a_path_that_is_too_long_loses_its_deepest_folders);
    tcase_add_test(tests, any_names_give_safe_distinct_and_repeatable_paths);
}
