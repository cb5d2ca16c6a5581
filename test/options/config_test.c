#include "support/suite.h"

#include "base/memory.h"
#include "options/config.h"

#include <iconv.h>

enum {
    PORT,
    FOLDER,
    PROXY,
    FAST,
    TOKEN,
    CONFIG,
};

static const option OPTIONS[] = {
    [PORT] = {.name = "port", .kind = OPTION_WHOLE, .placeholder = "N", .maximum = 100},
    [FOLDER] = {.name = "folder", .kind = OPTION_PATH, .placeholder = "DIR"},
    [PROXY] = {.name = "proxy", .kind = OPTION_IP, .placeholder = "ADDR", .repeats = true},
    [FAST] = {.name = "go-fast"},
    [TOKEN] = {.name = "token", .kind = OPTION_NAME, .placeholder = "SECRET", .secret = true},
    [CONFIG] = {.name = "config", .kind = OPTION_PATH, .placeholder = "FILE", .not_in_file = true},
};

static const syntax SYNTAX = {.name = "x", .options = OPTIONS, .option_count = COUNT_OF(OPTIONS)};
static char *const NO_WORDS[] = {NULL};

static const char *const ENCODINGS[] = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"};

START_TEST(every_encoding_reads_alike_with_or_without_a_mark)
{
    char text[] =
        "\ufeff; note\r\n\r\n  Port=7 \t# seven\rfolder = \u201cż #1 \u201d # a\nGO_FAST\u00a0";
    char bytes[4 * sizeof text];
    char *in = text + (_i % 2 ? strlen("\ufeff") : 0);
    char *out = bytes;
    iconv_t converter = iconv_open(ENCODINGS[_i / 2], "UTF-8");
    ck_assert_uint_eq(iconv(converter, &in, &(size_t){strlen(in)}, &out, &(size_t){sizeof bytes}),
                      0);
    iconv_close(converter);
    test_write_file(test_path("a.conf"), (span){(uint8_t *)bytes, out - bytes});

    arguments a = arguments_read(&SYNTAX, NO_WORDS);
    bt_error error;
    ck_assert_msg(config_read(&a, test_path("a.conf"), &error) == BT_OK, "%s", error.message);
    ck_assert_uint_eq(a.values[PORT].number, 7);
    ck_assert_str_eq(a.values[FOLDER].text, test_path("ż #1 "));
    ck_assert_uint_eq(a.values[FAST].count, 1);
    arguments_free(&a);
}

START_TEST(the_command_line_wins)
{
    arguments a = arguments_read(&SYNTAX, (char *[]){"--port=1", "--go-fast", "--folder=f", NULL});
    span file = span_of_text("port=2\ngo-fast=no\nfolder=g\nproxy=::1\nproxy=::2\ntoken=a#b=c");
    ck_assert_int_eq(config_parse(&a, file, "etc/a.conf", NULL), BT_OK);
    ck_assert_uint_eq(a.values[PORT].number, 1);
    ck_assert_uint_eq(a.values[FAST].count, 1);
    ck_assert_str_eq(a.values[FOLDER].text, "f");
    ck_assert_uint_eq(a.values[PROXY].count, 2);
    ck_assert_str_eq(a.values[TOKEN].text, "a#b=c");
    arguments_free(&a);
}

static const char *const BAD_FILES[][2] = {
    {"\r\n# a\r\nprot = 1", "line 3: unknown key \"prot\"; did you mean \"port\"?"},
    {"port = 101", "line 1: bad value \"101\" for port: expected a whole number from 0 to 100"},
    {"port = 1\nport = 2", "line 2: port is set twice; remove one of the lines"},
    {"port", "line 1: expected \"port = N\""},
    {"token: sesame", "line 1: expected \"key = value\""},
    {"folder = # none", "line 1: bad value \"\" for folder: expected a path"},
    {"folder = \"a", "line 1: the closing \" is missing"},
    {"folder = 'a' b", "line 1: there is text after the closing '"},
    {"go-fast = maybe", "line 1: bad value \"maybe\" for go-fast: expected yes or no"},
    {"config = b.conf", "line 1: --config belongs on the command line"},
    {"\xff\xfe!", "is not plain text"},
};

START_TEST(a_bad_line_is_named)
{
    arguments a = arguments_read(&SYNTAX, NO_WORDS);
    bt_error error;
    ck_assert_int_eq(config_parse(&a, span_of_text(BAD_FILES[_i][0]), "a", &error), BT_INVALID);
    ck_assert_msg(strstr(error.message, BAD_FILES[_i][1]), "%s", error.message);
    arguments_free(&a);
}

static const char *const ADDRESSES[][2] = {
    {"0", "[::]:0"},
    {":80", "[::]:80"},
    {"*:80", "[::]:80"},
    {"[::1]:80", "[::1]:80"},
    {"localhost:1", "127.0.0.1:1"},
    {"192.0.2.1:65535", "192.0.2.1:65535"},
    {"", "bad"},
    {"::1:80", "bad"},
    {"192.0.2.1", "bad"},
    {":65536", "bad"},
    {"[]:1", "bad"},
    {"local:1", "bad"},
};

START_TEST(addresses_to_listen_on_are_read)
{
    endpoint address;
    char text[ENDPOINT_TEXT_SIZE] = "bad";
    if (option_listen_address(ADDRESSES[_i][0], &address))
        endpoint_format(&address, text);
    ck_assert_str_eq(text, ADDRESSES[_i][1]);
}

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, every_encoding_reads_alike_with_or_without_a_mark, 0,
                        2 * COUNT_OF(ENCODINGS));
    tcase_add_test(tests, the_command_line_wins);
    tcase_add_loop_test(tests, a_bad_line_is_named, 0, COUNT_OF(BAD_FILES));
    tcase_add_loop_test(tests, addresses_to_listen_on_are_read, 0, COUNT_OF(ADDRESSES));
}
