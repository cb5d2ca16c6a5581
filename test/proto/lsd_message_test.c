#include "support/suite.h"

#include "base/memory.h"
#include "proto/lsd_message.h"

#define START "BT-SEARCH * HTTP/1.1\r\n"
#define HEX "4142434445464748494a4B4c4d4e4f5051525354"
#define HASH "Infohash: " HEX "\r\n"

static const uint8_t INFO_HASH[] = "ABCDEFGHIJKLMNOPQRST";

START_TEST(writes_what_the_bep_shows)
{
    endpoint group;
    ck_assert(endpoint_from_ip("ff15::efc0:988f", 6771, &group));
    char text[LSD_WRITTEN_MAX];
    span written = lsd_message_write(text, &group, 65535, INFO_HASH, "0123456789abcdef");
    ck_assert(span_is(written, START "Host: [ff15::efc0:988f]:6771\r\nPort: 65535\r\n"
                                     "Infohash: 4142434445464748494a4b4c4d4e4f5051525354\r\n"
                                     "cookie: 0123456789abcdef\r\n\r\n\r\n"));
}
END_TEST

START_TEST(reads_headers_in_any_case_order_and_spacing)
{
    lsd_message m;
    ck_assert(lsd_message_parse(span_of_text(START "INFOHASH:" HEX "\nInfohash: short\r\n" HASH
                                                   "Other\r\nCookie:  a:b \r\nport:\t6881"),
                                &m));
    ck_assert_uint_eq(m.port, 6881);
    ck_assert(span_is(m.cookie, "a:b"));
    ck_assert_uint_eq(m.hash_count, 2);
    ck_assert_mem_eq(m.hashes[0], INFO_HASH, BT_HASH_SIZE);
    ck_assert_mem_eq(m.hashes[1], INFO_HASH, BT_HASH_SIZE);
}
END_TEST

START_TEST(refuses_a_message_without_a_port_or_a_hash)
{
    static const char *const BAD[] = {
        "",
        "M-SEARCH * HTTP/1.1\r\nPort: 1\r\n" HASH,
        START HASH,
        START "Port: 1\r\n",
        START "Port: 1\r\n\r\n" HASH,
        START "Port: 1\r\nInfohash: " HEX "00\r\n",
        START "Port: 0\r\n" HASH,
        START "Port: -1\r\n" HASH,
        START "Port: 1x\r\n" HASH,
        START "Port: 65537\r\n" HASH,
        START "Port: 4294967297\r\n" HASH,
    };
    lsd_message m;
    for (size_t i = 0; i < COUNT_OF(BAD); i++)
        ck_assert_msg(!lsd_message_parse(span_of_text(BAD[i]), &m), "took %s", BAD[i]);
}
END_TEST

START_TEST(caps_the_hashes)
{
    buffer text = buffer_make(MIB);
    buffer_append_text(&text, START "Port: 1\r\n");
    for (int i = 0; i < 2 * LSD_HASHES_MAX; i++)
        buffer_append_text(&text, HASH);
    lsd_message m;
    ck_assert(lsd_message_parse(buffer_span(&text), &m));
    ck_assert_uint_eq(m.hash_count, LSD_HASHES_MAX);
    buffer_free(&text);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, writes_what_the_bep_shows);
    tcase_add_test(tests, reads_headers_in_any_case_order_and_spacing);
    tcase_add_test(tests, refuses_a_message_without_a_port_or_a_hash);
    tcase_add_test(tests, caps_the_hashes);
}
