#include "base/buffer.h"
#include "support/suite.h"

START_TEST(an_append_past_the_maximum_adds_nothing_and_is_remembered)
{
    buffer b = buffer_make(5);
    ck_assert(buffer_append_text(&b, "abc"));
    ck_assert(!b.overflowed);
    ck_assert(!buffer_append_text(&b, "def"));
    ck_assert(!buffer_format(&b, "%d", 123));
    ck_assert_ptr_null(buffer_extend(&b, SIZE_MAX));
    ck_assert(buffer_append_text(&b, "de"));
    ck_assert(b.overflowed);
    ck_assert_str_eq(buffer_text(&b), "abcde");
    buffer_free(&b);
}
END_TEST

START_TEST(appending_nothing_succeeds_even_with_no_room)
{
    buffer b = buffer_make(0);
    ck_assert_str_eq(buffer_text(&b), "");
    ck_assert(buffer_append(&b, NULL, 0));
    ck_assert(!b.overflowed);
    buffer_free(&b);
}
END_TEST

START_TEST(format_may_fill_it_exactly)
{
    buffer b = buffer_make(8);
    ck_assert(buffer_format(&b, "%s:%d", "port", 123));
    ck_assert_str_eq(buffer_text(&b), "port:123");
    buffer_free(&b);
}
END_TEST

START_TEST(a_freed_buffer_is_fit_for_use_with_the_same_maximum)
{
    buffer b = buffer_make(2);
    buffer_append_text(&b, "a");
    buffer_append_text(&b, "bc");
    buffer_free(&b);
    ck_assert(!b.overflowed);
    ck_assert(buffer_append_text(&b, "bc"));
    ck_assert(!buffer_append_text(&b, "d"));
    buffer_free(&b);
}
END_TEST

START_TEST(url_encoding_spares_only_unreserved_characters)
{
    static const uint8_t BYTES[] = "aZ09-._~ /+%&\xff";
    buffer b = buffer_make(KIB);
    ck_assert(buffer_append_url_encoded(&b, (span){BYTES, sizeof BYTES}));
    ck_assert_str_eq(buffer_text(&b), "aZ09-._~%20%2F%2B%25%26%FF%00");
    buffer_free(&b);
}
END_TEST

START_TEST(url_encoding_that_does_not_fit_adds_nothing)
{
    buffer b = buffer_make(6);
    buffer_append_text(&b, "k=");
    ck_assert(!buffer_append_url_encoded(&b, span_of_text("ab c")));
    ck_assert(b.overflowed);
    ck_assert_str_eq(buffer_text(&b), "k=");
    buffer_free(&b);
}
END_TEST

START_TEST(bytes_leave_in_the_order_they_came)
{
    rng random = test_rng();
    buffer b = buffer_make(MIB);
    uint8_t next_in = 0;
    uint8_t next_out = 0;
    for (int round = 0; round < 200; round++) {
        size_t size = rng_below(&random, 300);
        uint8_t *room = buffer_extend(&b, size);
        for (size_t i = 0; i < size; i++)
            room[i] = next_in++;
        size_t taken = rng_below(&random, b.size + 1);
        size_t wrong = 0;
        for (size_t i = 0; i < taken; i++)
            wrong += b.data[i] != next_out++;
        ck_assert_uint_eq(wrong, 0);
        buffer_consume(&b, taken);
    }
    buffer_free(&b);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, an_append_past_the_maximum_adds_nothing_and_is_remembered);
    tcase_add_test(tests, appending_nothing_succeeds_even_with_no_room);
    tcase_add_test(tests, format_may_fill_it_exactly);
    tcase_add_test(tests, a_freed_buffer_is_fit_for_use_with_the_same_maximum);
    tcase_add_test(tests, url_encoding_spares_only_unreserved_characters);
    tcase_add_test(tests, url_encoding_that_does_not_fit_adds_nothing);
    tcase_add_test(tests, bytes_leave_in_the_order_they_came);
}
