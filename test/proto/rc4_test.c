#include "proto/rc4.h"
#include "support/suite.h"

static void assert_keystream(span key, size_t offset, const char *expected)
{
    uint8_t stream[4096 + 16] = {0};
    rc4 cipher;
    rc4_init(&cipher, key);
    rc4_apply(&cipher, stream, sizeof stream);
    ck_assert_mem_eq(stream + offset, expected, 16);
}

START_TEST(the_keystream_is_that_of_rfc_6229)
{
    span key = span_of_text("\x01\x02\x03\x04\x05");
    assert_keystream(key, 0, "\xb2\x39\x63\x05\xf0\x3d\xc0\x27\xcc\xc3\x52\x4a\x0a\x11\x18\xa8");
    assert_keystream(key, 1024, "\x30\xab\xbc\xc7\xc2\x0b\x01\x60\x9f\x23\xee\x2d\x5f\x6b\xb7\xdf");
    assert_keystream(key, 4096, "\xff\x25\xb5\x89\x95\x99\x67\x07\xe5\x1f\xbd\xf0\x8b\x34\xd8\x75");
}
END_TEST

/* Single bytes never take the path for rows. */
START_TEST(any_split_gives_the_same_bytes_as_one_at_a_time)
{
    static uint8_t split[256 * KIB];
    static uint8_t single[sizeof split];
    rng random = test_rng();
    rng_fill(&random, split, sizeof split);
    memcpy(single, split, sizeof split);
    rc4 first;
    rc4_init(&first, (span){split, 20});
    rc4 second = first;
    for (size_t at = 0; at < sizeof split;) {
        size_t size = rng_below(&random, at % 2 ? 20 : 2000);
        size = MIN(size, sizeof split - at);
        rc4_apply(&first, split + at, size);
        at += size;
    }
    for (size_t at = 0; at < sizeof single; at++)
        rc4_apply(&second, single + at, 1);
    ck_assert(memcmp(split, single, sizeof split) == 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_keystream_is_that_of_rfc_6229);
    tcase_add_test(tests, any_split_gives_the_same_bytes_as_one_at_a_time);
}
