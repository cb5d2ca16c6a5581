#include "base/bitfield.h"
#include "support/suite.h"

#include "base/memory.h"

static const uint32_t SIZES[] = {0, 1, 7, 8, 9, 63, 64, 65, 128, 1000};

START_TEST(bit_zero_is_the_top_bit_of_the_first_byte)
{
    bitfield b = bitfield_make(10);
    bitfield_put(&b, 0, true);
    bitfield_put(&b, 9, true);
    ck_assert_uint_eq(bitfield_span(&b).size, 2);
    ck_assert_mem_eq(b.bytes, "\x80\x40", 2);
    bitfield_free(&b);
}
END_TEST

START_TEST(put_tells_of_a_change_and_keeps_the_count)
{
    bitfield b = bitfield_make(3);
    ck_assert(bitfield_put(&b, 1, true));
    ck_assert(!bitfield_put(&b, 1, true));
    ck_assert(!bitfield_put(&b, 2, false));
    ck_assert_uint_eq(b.count, 1);
    ck_assert(bitfield_put(&b, 1, false));
    ck_assert_uint_eq(b.count, 0);
    bitfield_free(&b);
}
END_TEST

START_TEST(fill_sets_no_spare_bit)
{
    bitfield b = bitfield_make(SIZES[_i]);
    bitfield_fill(&b, true);
    ck_assert(bitfield_is_full(&b));
    uint32_t set = 0;
    for (size_t i = 0; i < bitfield_span(&b).size; i++)
        set += __builtin_popcount(b.bytes[i]);
    ck_assert_uint_eq(set, SIZES[_i]);
    bitfield_fill(&b, false);
    ck_assert_uint_eq(b.count, 0);
    bitfield_free(&b);
}
END_TEST

START_TEST(load_ignores_spare_bits_and_refuses_a_wrong_length)
{
    bitfield b = bitfield_make(10);
    ck_assert(bitfield_load(&b, span_of_text("\x81\xff")));
    ck_assert(!bitfield_load(&b, span_of_text("\xff")));
    ck_assert(!bitfield_load(&b, span_of_text("\xff\xff\xff")));
    ck_assert_uint_eq(b.count, 4);
    ck_assert_mem_eq(b.bytes, "\x81\xc0", 2);
    bitfield_free(&b);
}
END_TEST

START_TEST(a_copy_goes_its_own_way)
{
    bitfield original = bitfield_make(70);
    bitfield_put(&original, 69, true);
    bitfield copy = bitfield_copy(&original);
    bitfield_put(&original, 69, false);
    ck_assert(bitfield_get(&copy, 69));
    ck_assert_uint_eq(copy.count, 1);
    bitfield_free(&original);
    bitfield_free(&copy);
}
END_TEST

static bitfield random_bits(rng *random, uint32_t size, uint32_t one_in)
{
    bitfield b = bitfield_make(size);
    for (uint32_t bit = 0; bit < size; bit++)
        bitfield_put(&b, bit, rng_below(random, one_in) == 0);
    return b;
}

START_TEST(next_in_both_agrees_with_a_plain_scan)
{
    rng random = test_rng();
    uint32_t size = SIZES[_i];
    for (uint32_t one_in = 1; one_in <= 16; one_in *= 2) {
        bitfield a = random_bits(&random, size, one_in);
        bitfield b = random_bits(&random, size, one_in);
        for (uint32_t from = 0; from <= size; from++) {
            uint32_t expected = from;
            while (expected < size && !(bitfield_get(&a, expected) && bitfield_get(&b, expected)))
                expected++;
            ck_assert_uint_eq(bitfield_next_in_both(&a, &b, from), expected);
        }
        bitfield_free(&a);
        bitfield_free(&b);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, bit_zero_is_the_top_bit_of_the_first_byte);
    tcase_add_test(tests, put_tells_of_a_change_and_keeps_the_count);
    tcase_add_loop_test(tests, fill_sets_no_spare_bit, 0, COUNT_OF(SIZES));
    tcase_add_test(tests, load_ignores_spare_bits_and_refuses_a_wrong_length);
    tcase_add_test(tests, a_copy_goes_its_own_way);
    tcase_add_loop_test(tests, next_in_both_agrees_with_a_plain_scan, 0, COUNT_OF(SIZES));
}
