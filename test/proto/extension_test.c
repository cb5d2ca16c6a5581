#include "base/memory.h"
#include "base/text.h"
#include "proto/extension.h"
#include "support/suite.h"

static const extension_handshake SAMPLE = {250, 6881, true, "sample 1", 0, 0, 0};

static void assert_is_sample(const extension_handshake *h)
{
    ck_assert(h->request_queue == 250 && h->port == 6881 && h->upload_only);
    ck_assert_str_eq(h->client, SAMPLE.client);
}

START_TEST(a_handshake_is_canonical_and_survives_a_round_trip)
{
    buffer out = buffer_make(KIB);
    extension_put_handshake(&out, &SAMPLE);
    ck_assert_str_eq(buffer_text(&out),
                     "d1:mde1:pi6881e4:reqqi250e11:upload_onlyi1e1:v8:sample 1e");
    extension_handshake h = {0};
    ck_assert(extension_parse_handshake(buffer_span(&out), &h));
    assert_is_sample(&h);
    buffer_free(&out);
}
END_TEST

START_TEST(absent_and_senseless_values_change_nothing)
{
    static const struct {
        const char *text;
        bool parses;
    } CASES[] = {
        {"de", true},
        {"d1:pi0e4:reqqi0e1:v0:e", true},
        {"d1:pi65536e4:reqqi-1ee", true},
        {"d1:p1:14:reqqle11:upload_only1:01:vi1ee", true},
        {"", false},
        {"le", false},
        {"d1:pi1e", false},
    };
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        extension_handshake h = SAMPLE;
        ck_assert(extension_parse_handshake(span_of_text(CASES[i].text), &h) == CASES[i].parses);
        assert_is_sample(&h);
    }
}
END_TEST

START_TEST(a_second_handshake_updates_what_it_names)
{
    extension_handshake h = SAMPLE;
    ck_assert(extension_parse_handshake(span_of_text("d4:reqqi4294967296e11:upload_onlyi0ee"), &h));
    ck_assert(h.request_queue == INT32_MAX && !h.upload_only && h.port == SAMPLE.port);
}
END_TEST

START_TEST(a_long_name_with_control_characters_is_cut_and_made_printable)
{
    buffer in = buffer_make(KIB);
    buffer_append_text(&in, "d1:v202:\033\n");
    for (int i = 0; i < 100; i++)
        buffer_append_text(&in, "\xc3\xa9");
    buffer_append_text(&in, "e");
    extension_handshake h = {0};
    ck_assert(extension_parse_handshake(buffer_span(&in), &h));
    ck_assert(strstr(h.client, "\xc3\xa9") && !strpbrk(h.client, "\033\n"));
    ck_assert(text_is_utf8(span_of_text(h.client)));
    buffer_free(&in);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_handshake_is_canonical_and_survives_a_round_trip);
    tcase_add_test(tests, absent_and_senseless_values_change_nothing);
    tcase_add_test(tests, a_second_handshake_updates_what_it_names);
    tcase_add_test(tests, a_long_name_with_control_characters_is_cut_and_made_printable);
}
