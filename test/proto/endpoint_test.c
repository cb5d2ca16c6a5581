#include "base/memory.h"
#include "proto/endpoint.h"
#include "support/suite.h"

static const struct {
    const char *ip;
    const char *text;
    size_t compact_size;
    bool loopback, dialable;
} ADDRESSES[] = {
    {"192.0.2.1", "192.0.2.1:6881", 6, false, true},
    {"::ffff:192.0.2.1", "192.0.2.1:6881", 6, false, true},
    {"127.9.0.1", "127.9.0.1:6881", 6, true, true},
    {"0.0.0.0", "0.0.0.0:6881", 6, false, false},
    {"224.0.0.1", "224.0.0.1:6881", 6, false, false},
    {"255.255.255.255", "255.255.255.255:6881", 6, false, false},
    {"2001:DB8:0::1", "[2001:db8::1]:6881", 18, false, true},
    {"::1", "[::1]:6881", 18, true, true},
    {"::", "[::]:6881", 18, false, false},
    {"ff02::1", "[ff02::1]:6881", 18, false, false},
};

START_TEST(addresses_are_classified_and_survive_each_form)
{
    endpoint e;
    char text[ENDPOINT_TEXT_SIZE];
    uint8_t compact[ENDPOINT_COMPACT_V6];
    ck_assert(endpoint_from_ip(ADDRESSES[_i].ip, 6881, &e));
    ck_assert_str_eq(endpoint_format(&e, text), ADDRESSES[_i].text);
    ck_assert(endpoint_is_loopback(&e) == ADDRESSES[_i].loopback);
    ck_assert(endpoint_is_dialable(&e) == ADDRESSES[_i].dialable);
    ck_assert_uint_eq(endpoint_to_compact(&e, compact), ADDRESSES[_i].compact_size);
    endpoint copy = endpoint_from_compact(compact, ADDRESSES[_i].compact_size);
    ck_assert(endpoint_equal(&e, &copy));
    copy.port = 0;
    ck_assert(endpoint_same_ip(&e, &copy) && !endpoint_equal(&e, &copy));
    ck_assert(!endpoint_is_dialable(&copy));
}
END_TEST

START_TEST(the_compact_form_is_big_endian)
{
    char text[ENDPOINT_TEXT_SIZE];
    endpoint e = endpoint_from_compact((const uint8_t[]){10, 0, 0, 2, 0x1a, 0xe1}, 6);
    ck_assert_str_eq(endpoint_format(&e, text), "10.0.0.2:6881");
}
END_TEST

START_TEST(host_and_port_are_split)
{
    char host[HOST_NAME_SIZE];
    uint16_t port;
    ck_assert(endpoint_split("peer.example:65535", host, &port) && port == 65535);
    ck_assert_str_eq(host, "peer.example");
    ck_assert(endpoint_split("[::1]:1", host, &port) && port == 1);
    ck_assert_str_eq(host, "::1");
}
END_TEST

START_TEST(malformed_text_is_refused)
{
    static const char *const MALFORMED[] = {
        "",     "a",    "a:",     ":1",    "a:0",     "a:65536", "a:4294967297",
        "a:+1", "a:1x", "::1:80", "[::1]", "[::1:80", "[]:1"};
    char host[HOST_NAME_SIZE];
    uint16_t port;
    endpoint e;
    for (size_t i = 0; i < COUNT_OF(MALFORMED); i++)
        ck_assert_msg(!endpoint_split(MALFORMED[i], host, &port), "%s", MALFORMED[i]);
    char *too_long = memory_format("%0*d:1", HOST_NAME_SIZE, 0);
    ck_assert(!endpoint_split(too_long, host, &port));
    free(too_long);
    ck_assert(!endpoint_from_ip("[::1]", 1, &e) && !endpoint_from_ip("peer.example", 1, &e));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, addresses_are_classified_and_survive_each_form, 0,
                        COUNT_OF(ADDRESSES));
    tcase_add_test(tests, the_compact_form_is_big_endian);
    tcase_add_test(tests, host_and_port_are_split);
    tcase_add_test(tests, malformed_text_is_refused);
}
