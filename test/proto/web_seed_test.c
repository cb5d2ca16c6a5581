#include "base/memory.h"
#include "base/text.h"
#include "proto/address_scope.h"
#include "proto/web_seed.h"
#include "support/suite.h"

static const struct {
    const char *base;
    bool has_folder;
    bt_file file;
    const char *url;
} URLS[] = {
    {"http://h/other.iso", false, {.path = "a.iso"}, "http://h/other.iso"},
    {"http://h/pub/", false, {.path = "a b.iso"}, "http://h/pub/a%20b.iso"},
    {"http://h", false, {.path = "a"}, "http://h/a"},
    {"http://h?next=/", false, {.path = "a"}, "http://h/a?next=/"},
    {"http://h/get?path=/", false, {.path = "a"}, "http://h/get?path=/"},
    {"http://h/pub", true, {.path = "top/a"}, "http://h/pub/top/a"},
    {"https://h/p%20q/?key=1#x", true, {.path = "top/a"}, "https://h/p%20q/top/a?key=1"},
    {"http://h/", true, {.path = "t/5%?#+\xc5\xbc"}, "http://h/t/5%25%3F%23%2B%C5%BC"},
    {"http://h/", true, {.path = "t/a_b", .original_path = "t/a\nb"}, "http://h/t/a%0Ab"},
};

START_TEST(a_file_has_the_url_that_bep_19_gives_it)
{
    char *url = web_seed_url(URLS[_i].base, URLS[_i].has_folder, &URLS[_i].file);
    ck_assert_str_eq(url, URLS[_i].url);
    free(url);
}
END_TEST

START_TEST(only_http_and_https_are_used)
{
    ck_assert(text_is_http_url("HTTP://h/") && text_is_http_url("https://h/"));
    ck_assert(!text_is_http_url("ftp://h/") && !text_is_http_url("file:///a"));
}
END_TEST

START_TEST(a_content_range_is_read)
{
    content_range range;
    ck_assert(web_seed_parse_range(span_of_text(" bytes 7-5000000000/5000000001\r\n"), &range));
    ck_assert(range.begin == 7 && range.end == 5000000001 && range.file_size == 5000000001);
    ck_assert(web_seed_parse_range(span_of_text("Bytes=0-0/*"), &range));
    ck_assert(range.begin == 0 && range.end == 1 && range.file_size == WEB_SEED_SIZE_UNKNOWN);
}
END_TEST

START_TEST(an_impossible_content_range_is_refused)
{
    static const char *const VALUES[] = {
        "",
        "bytes */9",
        "bytes 5-4/9",
        "bytes 0-9/9",
        "bytes -1-4/9",
        "bytes 0-4",
        "items 0-4/9",
        "bytes 0-4/9 x",
        "bytes 0-18446744073709551616/*",
    };
    content_range range;
    for (size_t i = 0; i < COUNT_OF(VALUES); i++)
        ck_assert_msg(!web_seed_parse_range(span_of_text(VALUES[i]), &range), "%s", VALUES[i]);
}
END_TEST

START_TEST(local_addresses_are_told_from_public_ones)
{
    static const struct {
        const char *ip;
        bool is_public;
    } ADDRESSES[] = {
        {"0.0.0.0", false},     {"127.9.9.9", false},  {"10.1.2.3", false},
        {"172.31.0.1", false},  {"172.32.0.1", true},  {"192.168.1.1", false},
        {"169.254.0.1", false}, {"100.64.0.1", false}, {"100.128.0.1", true},
        {"::1", false},         {"fd00::1", false},    {"fe80::1", false},
        {"192.0.2.1", true},    {"2001:db8::1", true}, {"::ffff:127.0.0.1", false},
    };
    for (size_t i = 0; i < COUNT_OF(ADDRESSES); i++) {
        endpoint e;
        ck_assert(endpoint_from_ip(ADDRESSES[i].ip, 80, &e));
        ck_assert_msg(address_scope_is_public(&e) == ADDRESSES[i].is_public, "%s", ADDRESSES[i].ip);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_file_has_the_url_that_bep_19_gives_it, 0, COUNT_OF(URLS));
    tcase_add_test(tests, only_http_and_https_are_used);
    tcase_add_test(tests, a_content_range_is_read);
    tcase_add_test(tests, an_impossible_content_range_is_refused);
    tcase_add_test(tests, local_addresses_are_told_from_public_ones);
}
