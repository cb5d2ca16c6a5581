#include "base/memory.h"
#include "hash/sha1.h"
#include "proto/magnet.h"
#include "proto/metainfo.h"
#include "support/suite.h"

#define HEX "c12fe1c06bba254a9dc9f519b335aa7c1367a88a"
#define BASE32 "YEX6DQDLXISUVHOJ6UM3GNNKPQJWPKEK"
#define LINK "magnet:?xt=urn:btih:" HEX
#define V2 "urn:btmh:1220" HEX "000000000000000000000000"
/* Its keys are out of order, so encoding it again would change the hash. */
#define INFO "d4:name1:a6:lengthi1e12:piece lengthi16384e6:pieces20:aaaaaaaaaaaaaaaaaaaae"

static bt_magnet *parse(const char *text)
{
    bt_magnet *magnet;
    bt_error error;
    ck_assert_msg(bt_magnet_parse(text, &magnet, &error) == BT_OK, "%.99s: %s", text,
                  error.message);
    return magnet;
}

START_TEST(every_spelling_gives_the_same_hash)
{
    static const char *const SPELLINGS[] = {
        HEX,
        BASE32,
        LINK,
        "C12FE1C06BBA254A9DC9F519B335AA7C1367A88A",
        "MAGNET:?XT=URN:BTIH:yex6dqdlxisuvhoj6um3gnnkpqjwpkek",
        "magnet:?xt=urn%3Abtih%3A" HEX,
        "magnet:?xt=" V2 "&xt=urn:btih:" HEX,
        "magnet:?xt.1=urn:sha1:x&xt.2=urn:btih:short&xt.3=urn:btih:" HEX,
        LINK "&xt=urn:btih:0000000000000000000000000000000000000000",
        "magnet:?&&dn=&other=1&flag&amp;xt=urn:btih:" HEX "&",
        " \"" LINK "\"\r\n",
        "<" LINK ">",
        "\t" HEX "\n",
    };
    for (size_t i = 0; i < COUNT_OF(SPELLINGS); i++) {
        bt_magnet *magnet = parse(SPELLINGS[i]);
        ck_assert_str_eq(magnet->info_hash_hex, HEX);
        ck_assert_str_eq(magnet->name, HEX);
        ck_assert_ptr_null(magnet->select);
        bt_magnet_free(magnet);
    }
}
END_TEST

START_TEST(a_refusal_names_its_cause_and_no_passkey)
{
    static const char *const CASES[][2] = {
        {"", "40 hex"},
        {HEX "0", "40 hex"},
        {"YEX6DQDLXISUVHOJ6UM3GNNKPQJWPKE1", "40 hex"},
        {"magnet:?tr=http://a/secret&xt=urn:btih:c12f", "40 hex"},
        {"magnet:?dn=a", "quotes"},
        {"magnet:?xt=" V2, "v2"},
        {LINK "&so=*", "so="},
        {LINK "&so=1,", "so="},
        {LINK "&so=1-2-3", "so="},
    };
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        bt_magnet *magnet;
        bt_error error;
        ck_assert_int_eq(bt_magnet_parse(CASES[i][0], &magnet, &error), BT_BAD_TORRENT);
        ck_assert_ptr_null(magnet);
        ck_assert_msg(strstr(error.message, CASES[i][1]) && !strstr(error.message, "secret"), "%s",
                      error.message);
    }
}
END_TEST

START_TEST(parameters_are_unescaped_and_survive_a_copy)
{
    bt_magnet *original =
        parse(LINK "&dn=a+b%2b%00%zz%4'&tr=udp%3A%2F%2Fa%3A1&amp;tr.2=http://b/k+k"
                   "&tr=udp://a:1&tr=nonsense&ws=http%3A%2F%2Fc%2Fd+e&ws=file:///x"
                   "&x.pe=[::1]:2&x.pe=no-port&x.pe=host%3A3&so=0,2-4&so=7");
    bt_magnet *magnet = bt_magnet_copy(original);
    bt_magnet_free(original);
    ck_assert_str_eq(magnet->name, "a b+%00%zz%4'");
    ck_assert_uint_eq(magnet->tracker_count, 2);
    ck_assert_str_eq(magnet->trackers[0].url, "udp://a:1");
    ck_assert_str_eq(magnet->trackers[1].url, "http://b/k+k");
    ck_assert_uint_eq(magnet->trackers[1].tier, 1);
    ck_assert_uint_eq(magnet->web_seed_count, 1);
    ck_assert_str_eq(magnet->web_seeds[0], "http://c/d%20e");
    ck_assert_uint_eq(magnet->peer_count, 2);
    ck_assert_str_eq(magnet->peers[0], "[::1]:2");
    ck_assert_str_eq(magnet->peers[1], "host:3");
    ck_assert_str_eq(magnet->select, "0,2-4,7");
    bt_magnet_free(magnet);
}
END_TEST

START_TEST(lists_and_the_link_are_capped)
{
    buffer link = buffer_make(2 * MAGNET_BYTES_MAX);
    buffer_format(&link, LINK "&dn=%02000d", 0);
    for (int i = 1; i <= 1000; i++)
        buffer_format(&link, "&tr=udp://a:%d&ws=http://a/%d&x.pe=a:%d", i, i, i);
    bt_magnet *magnet = parse(buffer_text(&link));
    ck_assert_uint_eq(strlen(magnet->name), MAGNET_NAME_BYTES_MAX);
    ck_assert_uint_eq(magnet->tracker_count, METAINFO_URLS_MAX);
    ck_assert_uint_eq(magnet->web_seed_count, METAINFO_URLS_MAX);
    ck_assert_uint_eq(magnet->peer_count, MAGNET_PEERS_MAX);
    bt_magnet_free(magnet);
    memset(buffer_extend(&link, MAGNET_BYTES_MAX), '&', MAGNET_BYTES_MAX);
    ck_assert_int_eq(bt_magnet_parse(buffer_text(&link), &magnet, NULL), BT_BAD_TORRENT);
    buffer_free(&link);
}
END_TEST

START_TEST(metadata_becomes_a_torrent_only_if_it_is_the_magnets)
{
    bt_magnet *magnet = parse(LINK "&tr=udp://a:1&tr=udp://b:1&ws=http://c/");
    bt_metainfo *metainfo;
    ck_assert_int_eq(magnet_make_metainfo(magnet, span_of_text(INFO), &metainfo, NULL),
                     BT_BAD_TORRENT);
    sha1_digest(span_of_text(INFO), magnet->info_hash);
    ck_assert_int_eq(magnet_make_metainfo(magnet, span_of_text(INFO "1:x0:"), &metainfo, NULL),
                     BT_BAD_TORRENT);
    ck_assert_int_eq(magnet_make_metainfo(magnet, span_of_text(INFO), &metainfo, NULL), BT_OK);
    span file;
    file.data = bt_metainfo_bytes(metainfo, &file.size);
    ck_assert(span_is(file, "d8:announce9:udp://a:113:announce-listll9:udp://a:1el9:udp://b:1ee"
                            "4:info" INFO "8:url-listl9:http://c/ee"));
    bt_metainfo_release(metainfo);
    bt_magnet_free(magnet);
}
END_TEST

START_TEST(a_torrents_sound_nodes_are_kept)
{
    static const char TORRENT[] = "d4:info" INFO "5:nodesll1:ai1eel3:::1i2eel1:bi0eel1:bi65536ee"
                                  "l0:i1eel1:bei5eli1ei1eeee";
    bt_metainfo *metainfo;
    ck_assert_int_eq(bt_metainfo_parse(TORRENT, strlen(TORRENT), &metainfo, NULL), BT_OK);
    const bt_metainfo_facts *facts = bt_metainfo_describe(metainfo);
    ck_assert_uint_eq(facts->node_count, 2);
    ck_assert_str_eq(facts->nodes[0], "a:1");
    ck_assert_str_eq(facts->nodes[1], "[::1]:2");
    bt_metainfo_release(metainfo);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, every_spelling_gives_the_same_hash);
    tcase_add_test(tests, a_refusal_names_its_cause_and_no_passkey);
    tcase_add_test(tests, parameters_are_unescaped_and_survive_a_copy);
    tcase_add_test(tests, lists_and_the_link_are_capped);
    tcase_add_test(tests, metadata_becomes_a_torrent_only_if_it_is_the_magnets);
    tcase_add_test(tests, a_torrents_sound_nodes_are_kept);
}
