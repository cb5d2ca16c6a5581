#include "httpd/access.h"

#include "base/memory.h"
#include "httpd/crowd.h"
#include "httpd/query.h"
#include "support/suite.h"

static const struct {
    const char *host;
    bool literal;
} HOSTS[] = {
    {"localhost", true},
    {"LocalHost:6969", true},
    {"192.0.2.1", true},
    {"127.0.0.1:80", true},
    {"[::1]", true},
    {"[2001:db8::1]:6969", true},
    {"localhost.example", false},
    {"127.0.0.1.example:80", false},
    {"localhost:80@a.b", false},
    {"", false},
    {"[::1", false},
    {NULL, false},
};

START_TEST(only_addresses_and_localhost_are_literal_hosts)
{
    ck_assert_int_eq(access_host_is_literal(HOSTS[_i].host), HOSTS[_i].literal);
}
END_TEST

START_TEST(only_the_whole_secret_matches)
{
    ck_assert(access_secret_matches("sesame", span_of_text("sesame")));
    ck_assert(!access_secret_matches("sesame", span_of_text("sesam")));
    ck_assert(!access_secret_matches("sesame", span_of_text("sesame!")));
    ck_assert(!access_secret_matches("", span_of_text("")));
}
END_TEST

static endpoint at(const char *ip)
{
    endpoint e;
    ck_assert(endpoint_from_ip(ip, 1, &e));
    return e;
}

START_TEST(an_ipv6_network_shares_one_allowance)
{
    crowd *c = crowd_new(2, NULL, 0);
    endpoint one = at("2001:db8::1"), two = at("2001:db8::2");
    crowd_enter(c, &one);
    ck_assert(crowd_has_room(c, &two));
    crowd_enter(c, &one);
    ck_assert(!crowd_has_room(c, &two));
    crowd_leave(c, &one);
    ck_assert(crowd_has_room(c, &two));
    crowd_free(c);
}
END_TEST

START_TEST(loopback_and_proxies_always_have_room)
{
    endpoint callers[] = {at("192.0.2.1"), at("127.0.0.1"), at("192.0.2.2")};
    crowd *c = crowd_new(1, callers, 1);
    crowd_enter(c, &callers[_i]);
    ck_assert_int_eq(crowd_has_room(c, &callers[_i]), _i < 2);
    crowd_free(c);
}
END_TEST

START_TEST(a_number_is_read_only_if_whole_and_in_range)
{
    span query = span_of_text("nn=1&&n=42&n=7&empty=&signed=-1&huge=99999999999999999999&n");
    uint32_t number = 5;
    ck_assert(query_number(query, "absent", 42, &number));
    ck_assert_uint_eq(number, 5);
    ck_assert(query_number(query, "n", 42, &number));
    ck_assert_uint_eq(number, 42);
    ck_assert(!query_number(query, "n", 41, &number));
    ck_assert(!query_number(query, "empty", UINT32_MAX, &number));
    ck_assert(!query_number(query, "signed", UINT32_MAX, &number));
    ck_assert(!query_number(query, "huge", UINT32_MAX, &number));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, only_addresses_and_localhost_are_literal_hosts, 0, COUNT_OF(HOSTS));
    tcase_add_test(tests, only_the_whole_secret_matches);
    tcase_add_test(tests, an_ipv6_network_shares_one_allowance);
    tcase_add_loop_test(tests, loopback_and_proxies_always_have_room, 0, 3);
    tcase_add_test(tests, a_number_is_read_only_if_whole_and_in_range);
}
