#include "proto/tracker_http.h"
#include "support/suite.h"

#include "base/memory.h"

static const char *const URLS[][2] = {
    {"http://t/a", "http://t/a?"},
    {"http://t/a?", "http://t/a?"},
    {"http://t/a?k=%2f+", "http://t/a?k=%2f+&"},
    {"http://t/a?k=1&", "http://t/a?k=1&"},
    {"http://t/a?k=?", "http://t/a?k=?&"},
    {"http://t/a#b?c", "http://t/a?"},
    {"http://t/a b\r\n\xff", "http://t/a%20b%0D%0A%FF?"},
};

START_TEST(the_request_follows_the_urls_own_query)
{
    tracker_request request = {.port = 6881,
                               .key = 0xab,
                               .uploaded = 1,
                               .downloaded = 2,
                               .left = 1ULL << 40,
                               .event = TRACKER_EVENT_STARTED,
                               .peers_wanted = 9};
    memcpy(request.info_hash, "\xff& 34567890123456789", TRACKER_HASH_SIZE);
    memcpy(request.peer_id, "-XX0000-abcdefghijkl", TRACKER_HASH_SIZE);
    buffer url = buffer_make(KIB);
    tracker_http_put_url(&url, URLS[_i][0], &request);
    char *expected = memory_format("%sinfo_hash=%%FF%%26%%2034567890123456789&peer_id=-XX0000-"
                                   "abcdefghijkl&port=6881&uploaded=1"
                                   "&downloaded=2&left=1099511627776&key=000000AB&numwant=9&"
                                   "compact=1&no_peer_id=1&event=started",
                                   URLS[_i][1]);
    ck_assert_str_eq(buffer_text(&url), expected);
    free(expected);
    buffer_free(&url);
}
END_TEST

static const char *const PEERS[][2] = {
    {"d5:peers8:\1\2\3\4\1\1xxe", "1.2.3.4:257 "},
    {"\xef\xbb\xbf\r\nd5:peers6:\1\2\3\4\1\1e\n", "1.2.3.4:257 "},
    {"d6:peers618:\x20\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1e",
     "[2001:101:101:101:101:101:101:101]:257 "},
    {"d5:peersld2:ip7:1.2.3.44:porti5eed2:ip5:[::1]4:porti6eeee", "1.2.3.4:5 [::1]:6 "},
    {"d5:peersd1:7d2:ip7:1.2.3.44:porti5eeee", "1.2.3.4:5 "},
    {"d5:peersld2:ip4:name4:porti5eed2:ip3:::14:porti65537eei1eee", ""},
    {"d5:peers6:\xff\xff\xff\xff\1\1e", ""},
    {"d14:failure reason0:5:peers6:\1\2\3\4\1\1e", "1.2.3.4:257 "},
};

START_TEST(every_form_of_peer_list_is_read)
{
    tracker_reply reply;
    ck_assert_int_eq(tracker_http_parse(span_of_text(PEERS[_i][0]), &reply, NULL), BT_OK);
    buffer found = buffer_make(KIB);
    char text[ENDPOINT_TEXT_SIZE];
    for (size_t i = 0; i < reply.peer_count; i++)
        buffer_format(&found, "%s ", endpoint_format(&reply.peers[i], text));
    ck_assert_str_eq(buffer_text(&found), PEERS[_i][1]);
    buffer_free(&found);
    tracker_reply_free(&reply);
}
END_TEST

START_TEST(peers_past_the_cap_are_skipped)
{
    buffer body = buffer_make(MIB);
    buffer_append_text(&body, "d5:peers60000:");
    memset(buffer_extend(&body, 60000), 1, 60000);
    buffer_append_text(&body, "e");
    tracker_reply reply;
    ck_assert_int_eq(tracker_http_parse(buffer_span(&body), &reply, NULL), BT_OK);
    ck_assert_uint_eq(reply.peer_count, TRACKER_PEERS_MAX);
    tracker_reply_free(&reply);
    buffer_free(&body);
}
END_TEST

static const char *const JUNK[][2] = {
    {" \n", "empty"},
    {"<html>", "web page"},
    {"le", "not a bencoded dictionary"},
    {"d5:peers9:", "malformed"},
    {"de", "neither peers nor an interval"},
};

START_TEST(junk_is_named)
{
    tracker_reply reply;
    bt_error error;
    ck_assert_int_eq(tracker_http_parse(span_of_text(JUNK[_i][0]), &reply, &error), BT_PROTOCOL);
    ck_assert_ptr_nonnull(strstr(error.message, JUNK[_i][1]));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_request_follows_the_urls_own_query, 0, COUNT_OF(URLS));
    tcase_add_loop_test(tests, every_form_of_peer_list_is_read, 0, COUNT_OF(PEERS));
    tcase_add_test(tests, peers_past_the_cap_are_skipped);
    tcase_add_loop_test(tests, junk_is_named, 0, COUNT_OF(JUNK));
}
