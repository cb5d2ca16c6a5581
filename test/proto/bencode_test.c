#include "base/memory.h"
#include "proto/bencode.h"
#include "support/suite.h"

static bencode parse_text(const char *text)
{
    bencode value;
    ck_assert_int_eq(bencode_parse(span_of_text(text), &value, NULL), BT_OK);
    return value;
}

static const char *const FAULTS[][2] = {
    {"", "the data is empty"},
    {"e", "no bencoded value begins at byte 0"},
    {"li1exe", "no bencoded value begins at byte 4"},
    {"ie", "a number is malformed at byte 1"},
    {"i-e", "a number is malformed at byte 2"},
    {"i1.5e", "a number is malformed at byte 2"},
    {"3abc", "a number is malformed at byte 1"},
    {"i9223372036854775808e", "a number does not fit 64 bits at byte 20"},
    {"i-9223372036854775809e", "a number does not fit 64 bits at byte 21"},
    {"18446744073709551617:a", "a number does not fit 64 bits at byte 19"},
    {"9223372036854775807:a", "the data is cut off at byte 21"},
    {"di1ei2ee", "a dictionary key is not a string at byte 1"},
    {"d1:ae", "a dictionary key has no value at byte 4"},
};

START_TEST(a_fault_is_named_with_its_offset)
{
    bencode value;
    bt_error error;
    ck_assert_int_eq(bencode_parse(span_of_text(FAULTS[_i][0]), &value, &error), BT_PROTOCOL);
    ck_assert_str_eq(error.message, FAULTS[_i][1]);
}
END_TEST

START_TEST(integers_have_64_bits)
{
    ck_assert(bencode_integer(parse_text("i9223372036854775807e"), 0) == INT64_MAX);
    ck_assert(bencode_integer(parse_text("i-9223372036854775808e"), 0) == INT64_MIN);
}
END_TEST

START_TEST(sloppy_input_is_read_and_the_first_equal_key_counts)
{
    bencode root = parse_text("d1:bi007e01:a2:xy1:bi8eetrailing");
    ck_assert(span_is(root.raw, "d1:bi007e01:a2:xy1:bi8ee"));
    ck_assert_int_eq(bencode_integer(bencode_get(root, "b"), 0), 7);
    bencode values[3];
    bencode_get_many(root, (const char *const[]){"a", "xy", "b"}, 3, values);
    ck_assert(span_is(bencode_string(values[0]), "xy"));
    ck_assert_int_eq(values[1].type, BENCODE_ABSENT);
    ck_assert_int_eq(bencode_integer(values[2], 0), 7);
}
END_TEST

START_TEST(accessors_accept_any_type)
{
    bencode absent = bencode_get(bencode_get(parse_text("l1:ai1ee"), "a"), "b");
    ck_assert_int_eq(absent.type, BENCODE_ABSENT);
    ck_assert_int_eq(bencode_integer(parse_text("1:5"), -1), -1);
    ck_assert_ptr_null(bencode_string(parse_text("i5e")).data);
    bencode_cursor cursor = bencode_items(parse_text("4:i1e0"));
    ck_assert(!bencode_next(&cursor, &absent));
}
END_TEST

START_TEST(nesting_stops_at_the_limit)
{
    uint8_t text[2 * (BENCODE_DEPTH_MAX + 1)];
    memset(text, 'l', sizeof text / 2);
    memset(text + sizeof text / 2, 'e', sizeof text / 2);
    bencode value;
    bt_error error;
    ck_assert_int_eq(bencode_parse((span){text + 1, sizeof text - 2}, &value, &error), BT_OK);
    ck_assert_int_eq(bencode_parse((span){text, sizeof text}, &value, &error), BT_PROTOCOL);
    ck_assert_ptr_nonnull(strstr(error.message, "nested too deeply"));
}
END_TEST

/* One step of a random value. Writing and checking draw the same steps from the same seed. */
typedef struct {
    bencode_type type;
    int64_t integer;
    uint8_t string[12];
    size_t size; /* of the string, or the number of items */
} step;

static step draw(rng *random, int depth, bool is_key)
{
    step s = {.type = is_key ? BENCODE_STRING : 1 + rng_below(random, depth < 5 ? 4 : 2)};
    s.integer = (int64_t)rng_next(random);
    s.integer >>= rng_below(random, 64);
    s.size = rng_below(random, s.type == BENCODE_STRING ? sizeof s.string : 4);
    s.size *= s.type == BENCODE_DICTIONARY ? 2 : 1;
    for (size_t i = 0; i < sizeof s.string; i++)
        s.string[i] = (uint8_t) "deil:-019\xff"[rng_below(random, 11)];
    return s;
}

static void write_value(buffer *out, rng *random, int depth, bool is_key)
{
    step s = draw(random, depth, is_key);
    if (s.type == BENCODE_INTEGER) {
        bencode_put_integer(out, s.integer);
    } else if (s.type == BENCODE_STRING) {
        bencode_put_string(out, (span){s.string, s.size});
    } else {
        (s.type == BENCODE_LIST ? bencode_open_list : bencode_open_dictionary)(out);
        for (size_t i = 0; i < s.size; i++)
            write_value(out, random, depth + 1, s.type == BENCODE_DICTIONARY && i % 2 == 0);
        bencode_close(out);
    }
}

static bool reads_back(bencode value, rng *random, int depth, bool is_key)
{
    step s = draw(random, depth, is_key);
    span string = bencode_string(value);
    if (value.type != s.type)
        return false;
    if (s.type == BENCODE_INTEGER)
        return bencode_integer(value, ~s.integer) == s.integer;
    if (s.type == BENCODE_STRING)
        return string.size == s.size && memcmp(string.data, s.string, s.size) == 0;
    bencode_cursor cursor = bencode_items(value);
    size_t count = 0;
    for (bencode item; bencode_next(&cursor, &item); count++) {
        if (!reads_back(item, random, depth + 1, s.type == BENCODE_DICTIONARY && count % 2 == 0))
            return false;
    }
    return count == s.size;
}

START_TEST(what_is_written_reads_back)
{
    rng random = test_rng();
    for (int round = 0; round < 5000; round++) {
        rng replay = random;
        buffer out = buffer_make(MIB);
        bencode value;
        write_value(&out, &random, 0, false);
        ck_assert_int_eq(bencode_parse(buffer_span(&out), &value, NULL), BT_OK);
        ck_assert(value.raw.size == out.size && reads_back(value, &replay, 0, false));
        buffer_free(&out);
    }
}
END_TEST

START_TEST(every_part_of_a_value_is_called_cut_off)
{
    rng random = test_rng();
    for (int round = 0; round < 300; round++) {
        buffer out = buffer_make(MIB);
        write_value(&out, &random, 0, false);
        for (size_t size = 1; size < out.size; size++) {
            uint8_t *part = memcpy(memory_new(size, 1), out.data, size);
            bencode value;
            bt_error error;
            ck_assert(bencode_parse((span){part, size}, &value, &error) == BT_PROTOCOL &&
                      strstr(error.message, "cut off"));
            free(part);
        }
        buffer_free(&out);
    }
}
END_TEST

static bool items_parse_alone(bencode value)
{
    bencode_cursor cursor = bencode_items(value);
    for (bencode item, again; bencode_next(&cursor, &item);) {
        if (bencode_parse(item.raw, &again, NULL) != BT_OK || again.raw.size != item.raw.size ||
            !items_parse_alone(item))
            return false;
    }
    return true;
}

START_TEST(a_damaged_value_is_refused_or_can_be_walked)
{
    rng random = test_rng();
    int accepted = 0;
    for (int round = 0; round < 10000; round++) {
        buffer out = buffer_make(MIB);
        write_value(&out, &random, 0, false);
        size_t at = rng_below(&random, out.size);
        out.data[at] = (uint8_t) "deil:-019"[rng_below(&random, 10)];
        bencode value;
        if (bencode_parse(buffer_span(&out), &value, NULL) == BT_OK) {
            ck_assert(value.raw.size <= out.size && items_parse_alone(value));
            accepted++;
        }
        buffer_free(&out);
    }
    ck_assert(accepted > 1000 && accepted < 9000);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_fault_is_named_with_its_offset, 0, COUNT_OF(FAULTS));
    tcase_add_test(tests, integers_have_64_bits);
    tcase_add_test(tests, sloppy_input_is_read_and_the_first_equal_key_counts);
    tcase_add_test(tests, accessors_accept_any_type);
    tcase_add_test(tests, nesting_stops_at_the_limit);
    tcase_add_test(tests, what_is_written_reads_back);
    tcase_add_test(tests, every_part_of_a_value_is_called_cut_off);
    tcase_add_test(tests, a_damaged_value_is_refused_or_can_be_walked);
}
