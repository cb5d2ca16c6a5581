#include "base/text.h"
#include "support/suite.h"

#include "base/memory.h"

static const char *const PRINTABLE[][2] = {
    {"plain \xc3\xa9 \xe6\x97\xa5", "plain \xc3\xa9 \xe6\x97\xa5"},
    {"a\x1b[2Jb\n", "a\\x1b[2Jb\\x0a"},
    {"\xc2\x9b", "\\xc2\\x9b"},
    {"\xff\xc0\xaf", "\\xff\\xc0\\xaf"},
    {"\xed\xa0\x80", "\\xed\\xa0\\x80"},
    {"a\xe2\x80\xa8", "a\\xe2\\x80\\xa8"},
};

START_TEST(controls_and_stray_bytes_are_escaped)
{
    char out[64];
    ck_assert_str_eq(bt_text_printable(out, sizeof out, PRINTABLE[_i][0]), PRINTABLE[_i][1]);
}
END_TEST

START_TEST(any_bytes_come_out_as_utf8_at_any_size)
{
    rng random = test_rng();
    for (int round = 0; round < 5000; round++) {
        uint8_t bytes[24];
        char out[100];
        size_t size = 1 + rng_below(&random, sizeof out);
        rng_fill(&random, bytes, sizeof bytes);
        span result = span_of_text(text_printable(out, size, (span){bytes, sizeof bytes}));
        ck_assert(result.size < size && text_is_utf8(result));
    }
}
END_TEST

static const char *const MASKED[][2] = {
    {"http://t.example:6969/announce", "http://t.example:6969/announce"},
    {"https://t.example/0a1b2c3d4e5f/announce", "https://t.example/***/announce"},
    {"https://t.example/announce/abcdefghijklmnopqr", "https://t.example/announce/***"},
    {"http://t.example/announce.php?passkey=abc&x=1",
     "http://t.example/announce.php?passkey=***&x=***"},
    {"http://t.example?secret", "http://t.example?***"},
    {"http://user:word@t.example/a", "http://***@t.example/a"},
    {"udp://[::1]:80", "udp://[::1]:80"},
};

START_TEST(passkeys_are_masked)
{
    char out[128];
    ck_assert_str_eq(bt_text_masked_url(out, sizeof out, MASKED[_i][0]), MASKED[_i][1]);
}
END_TEST

START_TEST(figures_take_the_unit_that_fits)
{
    char out[BT_FIGURE_SIZE];
    ck_assert_str_eq(bt_text_size(out, 1023), "1023 B");
    ck_assert_str_eq(bt_text_size(out, MIB - 1), "1.0 MiB");
    ck_assert_str_eq(bt_text_size(out, UINT64_MAX), "16.0 EiB");
    ck_assert_str_eq(bt_text_duration(out, 420), "0.42 s");
    ck_assert_str_eq(bt_text_duration(out, 185000), "3m 05s");
    ck_assert_str_eq(bt_text_duration(out, 100 * 3600000LL), "4d 4h");
}
END_TEST

START_TEST(hex_reads_either_case_and_nothing_else)
{
    uint8_t bytes[2];
    char out[5];
    ck_assert(text_from_hex(bytes, 2, span_of_text("aB0f")));
    ck_assert_str_eq(text_to_hex(out, (span){bytes, 2}), "ab0f");
    ck_assert(!text_from_hex(bytes, 2, span_of_text("ab0g")));
    ck_assert(!text_from_hex(bytes, 2, span_of_text("ab0")));
}
END_TEST

START_TEST(a_number_is_only_digits_and_within_its_maximum)
{
    static const char *const REFUSED[] = {"", "-1", "+1", " 1", "1x", "18446744073709551616"};
    uint64_t number = 7;
    for (size_t i = 0; i < COUNT_OF(REFUSED); i++)
        ck_assert(!text_to_number(span_of_text(REFUSED[i]), UINT64_MAX, &number));
    ck_assert(!text_to_number(span_of_text("3"), 2, &number));
    ck_assert(!text_to_number(span_of_text("65536"), UINT16_MAX, &number));
    ck_assert_uint_eq(number, 7);
    ck_assert(text_to_number(span_of_text("018446744073709551615"), UINT64_MAX, &number));
    ck_assert_uint_eq(number, UINT64_MAX);
}
END_TEST

START_TEST(text_is_taken_apart_at_its_marks)
{
    span rest = span_of_text(" a b\t,,c");
    ck_assert(span_is(text_trim(text_take_until(&rest, ','), " \t"), "a b"));
    ck_assert(span_is(text_take_until(&rest, ','), ""));
    ck_assert(span_is(text_take_until(&rest, ','), "c"));
    ck_assert_uint_eq(rest.size, 0);
    ck_assert_uint_eq(text_trim((span){(const uint8_t *)" \0 ", 3}, " ").size, 1);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_number_is_only_digits_and_within_its_maximum);
    tcase_add_test(tests, text_is_taken_apart_at_its_marks);
    tcase_add_loop_test(tests, controls_and_stray_bytes_are_escaped, 0, COUNT_OF(PRINTABLE));
    tcase_add_test(tests, any_bytes_come_out_as_utf8_at_any_size);
    tcase_add_loop_test(tests, passkeys_are_masked, 0, COUNT_OF(MASKED));
    tcase_add_test(tests, figures_take_the_unit_that_fits);
    tcase_add_test(tests, hex_reads_either_case_and_nothing_else);
}
