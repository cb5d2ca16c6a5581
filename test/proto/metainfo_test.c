#include "base/memory.h"
#include "hash/sha1.h"
#include "proto/torrent_builder.h"
#include "proto/torrent_notation.h"
#include "support/suite.h"

#include <inttypes.h>

#define TORRENT(info) "d 'info' d " info " e e"
#define FILES(entries) TORRENT("'name' 'n' 'files' l " entries " e " ONE_PIECE)

START_TEST(a_built_torrent_describes_its_payload)
{
    const test_file files[] = {
        {"a/b", 1500, false}, {NULL, 500, true}, {"empty", 0, false}, {"c", 7, false}};
    test_torrent t = test_torrent_build((torrent_recipe){.files = files,
                                                         .file_count = 4,
                                                         .piece_length = 1000,
                                                         .is_private = true,
                                                         .tracker = "udp://t:1"});
    ck_assert(t.facts->has_folder && t.facts->is_private && t.facts->files[1].pad);
    ck_assert(t.facts->total_size == 2007 && t.facts->files[3].offset == 2000);
    ck_assert(t.facts->piece_count == 3 && metainfo_piece_size(t.facts, 2) == 7);
    ck_assert_str_eq(t.facts->trackers[0].url, "udp://t:1");
    uint8_t digest[SHA1_SIZE];
    sha1_digest((span){t.payload + 2000, 7}, digest);
    ck_assert_mem_eq(metainfo_piece_hash(t.metainfo, 2), digest, SHA1_SIZE);
    test_torrent_write_payload(&t, test_folder());
    test_torrent_assert_payload(&t, test_folder());
    buffer written = test_read_file(test_path("payload/c"));
    ck_assert_mem_eq(written.data, t.payload + 2000, 7);
    buffer_free(&written);
    test_torrent_free(&t);
}
END_TEST

static const char *const WRAPPINGS[][2] = {
    {"", ""}, {"", "\n<!-- served in 3 ms -->"}, {"\r\n", ""}, {"\xef\xbb\xbf", ""}};

START_TEST(the_info_hash_is_of_the_raw_bytes_however_they_are_wrapped)
{
    static const char INFO[] =
        "d6:pieces20:012345678901234567894:name1:n6:lengthi01e12:piece lengthi3ee";
    uint8_t digest[SHA1_SIZE];
    sha1_digest(span_of_text(INFO), digest);
    buffer forms[2] = {buffer_make(KIB), buffer_make(KIB)};
    buffer_format(&forms[0], "%sd4:info%se%s", WRAPPINGS[_i][0], INFO, WRAPPINGS[_i][1]);
    append_gzip(&forms[1], buffer_span(&forms[0]), 1);
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        bt_metainfo *m = assert_loads(buffer_span(&forms[i]));
        ck_assert_mem_eq(bt_metainfo_describe(m)->info_hash, digest, SHA1_SIZE);
        ck_assert(span_is(metainfo_info_bytes(m), INFO));
        ck_assert(span_is(metainfo_bytes(m), buffer_text(&forms[0])));
        bt_metainfo_release(m);
    }
    assert_refused((span){forms[1].data, forms[1].size - 9}, "gzip data is damaged or cut off");
    buffer_free(&forms[0]);
    buffer_free(&forms[1]);
}
END_TEST

static const char *const REFUSALS[][2] = {
    {"", "it is empty"},
    {"\n<!DOCTYPE html>", "a web page"},
    {"{\"error\":403}", "JSON"},
    {"magnet:?xt=urn:btih:", "a magnet link"},
    {"PK\3\4", "a ZIP archive"},
    {"^^^^", "not a torrent"},
    {"d 'info' d 'name'", "cut off"},
    {"d 'failure reason' 'no\x1b[2J' e", "a tracker's refusal, not a torrent: \"no\\x1b[2J\""},
    {"d 'info' 'text' e", "no info dictionary"},
    {TORRENT("'meta version' i2e 'file tree' de 'piece length' i16384e"), "pure BitTorrent v2"},
    {TORRENT("'pieces' 'short' " ONE_FILE), "piece hashes are missing or malformed"},
    {TORRENT("'piece length' i0e " ONE_FILE), "piece length is missing or not positive"},
    {TORRENT("'piece length' i536870913e " ONE_FILE), "limit of 512 MiB"},
    {TORRENT("'length' i16777217e " ONE_FILE), "1 piece hashes, but its files need 2"},
    {TORRENT("'length' i-1e " ONE_FILE), "length of file 1"},
    {TORRENT("'length' i0e " ONE_FILE), "holds no data"},
    {FILES(""), "lists no files"},
    {FILES("d 'length' i1e 'path' l'a'e e 'junk'"), "length of file 2"},
    {FILES("d 'length' i1e e"), "path of file 1"},
    {FILES("d 'length' i1e 'path' l i1e e e"), "path of file 1"},
    {FILES("d 'attr' 'l' 'path' l'a'e 'symlink path' l i1e e e"), "link target of file 1"},
    {FILES("d 'length' i9223372036854775807e 'path' l'a'e e"), "limit of 2.0 PiB"},
};

START_TEST(a_refusal_names_its_cause)
{
    buffer file = buffer_make(KIB);
    notation_append(&file, "%s", REFUSALS[_i][0]);
    assert_refused(buffer_span(&file), REFUSALS[_i][1]);
    buffer_free(&file);
}
END_TEST

/* The keys, and then each tracker's tier and URL, or "ws" and a web seed's. */
static const char *const SOURCES[][2] = {
    {"'announce' '\t udp://a:1\r\n'", "0 udp://a:1,"},
    {"'announce' 'http://a/x?k=%7e&b' 'announce-list' le", "0 http://a/x?k=%7e&b,"},
    {"'announce' 'http://a' 'announce-list' l l''e le e", "0 http://a,"},
    {"'announce' 'http://a' 'announce-list' l l'http://b'e e", "0 http://b,"},
    {"'announce' l 'http://a' e 'announce-list' i1e", "0 http://a,"},
    {"'announce-list' 'udp://[::1]:1'", "0 udp://[::1]:1,"},
    {"'announce-list' l 'http://a' 'wss://b' e", "0 http://a,1 wss://b,"},
    {"'announce-list' l l'http://a' i1e ll'http://b'ee e l'http://a'e de l'http://c'e e",
     "0 http://a,0 http://b,1 http://c,"},
    {"'announce-list' l 'a:80/announce' 'http://' 'http://a\r\nX: y' 'http://a^b' '://a' e", ""},
    {"'url-list' 'http://a/two words '", "ws http://a/two%20words,"},
    {"'url-list' l '' 'file://a/b' i1e 'HTTPS://a' l'ftp://b'e 'HTTPS://a' e",
     "ws HTTPS://a,ws ftp://b,"},
};

START_TEST(trackers_and_web_seeds_are_taken_from_any_shape)
{
    bt_metainfo *m = notation_load("d %s 'info' d " ONE_FILE " e e", SOURCES[_i][0]);
    const bt_metainfo_facts *facts = bt_metainfo_describe(m);
    buffer found = buffer_make(KIB);
    for (size_t i = 0; i < facts->tracker_count; i++)
        buffer_format(&found, "%" PRIu32 " %s,", facts->trackers[i].tier, facts->trackers[i].url);
    for (size_t i = 0; i < facts->web_seed_count; i++)
        buffer_format(&found, "ws %s,", facts->web_seeds[i]);
    ck_assert_str_eq(buffer_text(&found), SOURCES[_i][1]);
    buffer_free(&found);
    bt_metainfo_release(m);
}
END_TEST

START_TEST(attributes_mark_pads_links_and_programs)
{
    bt_metainfo *m = notation_load(FILES("d 'attr' 'x' 'length' i5e 'path' l'run'e e"
                                         "d 'attr' 'p' 'length' i3e e d 'attr' 'p' 'length' i3e e"
                                         "d 'attr' 'l' 'path' l'link'e 'symlink path' l'..'e e"
                                         "d 'attr' 'l' 'length' i2e 'path' l'no target'e e"));
    const bt_file *files = bt_metainfo_describe(m)->files;
    ck_assert(files[0].executable && !files[0].pad && !files[0].symlink);
    ck_assert(files[1].pad && files[2].pad && !files[2].original_path);
    ck_assert(files[3].symlink && files[3].length == 0);
    ck_assert(!files[4].symlink && files[4].offset == 11 && files[4].length == 2);
    bt_metainfo_release(m);
}
END_TEST

START_TEST(a_large_hybrid_loads_through_its_v1_half)
{
    bt_metainfo *m =
        notation_load(TORRENT("'meta version' i2e 'file tree' de 'name' 'n' 'length' "
                              "i5368709120e 'piece length' i536870912e 'pieces' '%0200d'"),
                      0);
    ck_assert_uint_eq(bt_metainfo_describe(m)->total_size, 5368709120);
    ck_assert(!bt_metainfo_describe(m)->has_folder && !bt_metainfo_describe(m)->is_private);
    ck_assert_str_eq(bt_metainfo_describe(m)->comment, "");
    bt_metainfo_release(m);
}
END_TEST

START_TEST(remarks_are_read_in_their_encoding)
{
    bt_metainfo *m = notation_load("d 'encoding' 'ISO-8859-1' 'comment' 'caf\xe9' 'created by' 'x' "
                                   "'created by.utf-8' 'y' 'creation date' i99e "
                                   "'info' d 'source' 's' 'private' '1' " ONE_FILE " e e");
    const bt_metainfo_facts *facts = bt_metainfo_describe(m);
    ck_assert_str_eq(facts->comment, "café");
    ck_assert_str_eq(facts->created_by, "y");
    ck_assert_str_eq(facts->source, "s");
    ck_assert(facts->creation_date == 99 && facts->is_private);
    bt_metainfo_release(m);
}
END_TEST

START_TEST(the_magnet_link_escapes_its_values)
{
    bt_metainfo *m = notation_load("d 'announce' 'udp://t:1?a&b' 'url-list' 'http://w/' "
                                   "'info' d 'name' 'a &\xff' " ONE_FILE " e e");
    char *link = bt_metainfo_magnet(m);
    char *expected =
        memory_format("magnet:?xt=urn:btih:%s%s", bt_metainfo_describe(m)->info_hash_hex,
                      "&dn=a%20%26%FF&tr=udp%3A%2F%2Ft%3A1%3Fa%26b&ws=http%3A%2F%2Fw%2F");
    ck_assert_str_eq(link, expected);
    free(link);
    free(expected);
    bt_metainfo_release(m);
}
END_TEST

START_TEST(a_file_loads_and_lasts_until_its_last_reference)
{
    test_torrent t = test_torrent_build((torrent_recipe){.length = 2000, .piece_length = 1});
    test_write_file(test_path("good"), metainfo_bytes(t.metainfo));
    bt_metainfo *m;
    ck_assert_int_eq(bt_metainfo_load(test_path("good"), &m, NULL), BT_OK);
    bt_metainfo_release(bt_metainfo_retain(m));
    ck_assert_str_eq(bt_metainfo_describe(m)->info_hash_hex, t.facts->info_hash_hex);
    bt_metainfo_release(m);
    test_torrent_free(&t);
}
END_TEST

START_TEST(a_file_that_does_not_load_is_named)
{
    static const char *const CASES[][2] = {{"missing", "missing\": No such file"},
                                           {"folder", "folder\": Is a directory"},
                                           {"folder/page", "page\": it is a web page"}};
    test_write_file(test_path("folder/page"), span_of_text("<html>"));
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        bt_metainfo *m;
        bt_error error;
        ck_assert_int_eq(bt_metainfo_load(test_path("%s", CASES[i][0]), &m, &error),
                         BT_BAD_TORRENT);
        ck_assert_msg(strstr(error.message, CASES[i][1]), "%s", error.message);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_built_torrent_describes_its_payload);
    tcase_add_loop_test(tests, the_info_hash_is_of_the_raw_bytes_however_they_are_wrapped, 0,
                        COUNT_OF(WRAPPINGS));
    tcase_add_loop_test(tests, a_refusal_names_its_cause, 0, COUNT_OF(REFUSALS));
    tcase_add_loop_test(tests, trackers_and_web_seeds_are_taken_from_any_shape, 0,
                        COUNT_OF(SOURCES));
    tcase_add_test(tests, attributes_mark_pads_links_and_programs);
    tcase_add_test(tests, a_large_hybrid_loads_through_its_v1_half);
    tcase_add_test(tests, remarks_are_read_in_their_encoding);
    tcase_add_test(tests, the_magnet_link_escapes_its_values);
    tcase_add_test(tests, a_file_loads_and_lasts_until_its_last_reference);
    tcase_add_test(tests, a_file_that_does_not_load_is_named);
}
