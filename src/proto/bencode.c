#include "proto/bencode.h"

#include "base/error.h"

typedef struct {
    const uint8_t *at;
    const uint8_t *end;
} reader;

typedef enum {
    FAULT_NONE,
    FAULT_CUT_OFF,
    FAULT_STRAY_BYTE,
    FAULT_NUMBER,
    FAULT_HUGE_NUMBER,
    FAULT_KEY,
    FAULT_NO_VALUE,
    FAULT_DEPTH,
} fault;

static const char *const FAULT_TEXTS[] = {
    [FAULT_CUT_OFF] = "the data is cut off",
    [FAULT_STRAY_BYTE] = "no bencoded value begins",
    [FAULT_NUMBER] = "a number is malformed",
    [FAULT_HUGE_NUMBER] = "a number does not fit 64 bits",
    [FAULT_KEY] = "a dictionary key is not a string",
    [FAULT_NO_VALUE] = "a dictionary key has no value",
    [FAULT_DEPTH] = "values are nested too deeply",
};

/* What may come next in an open container. */
typedef enum {
    EXPECT_ITEM,
    EXPECT_KEY,
    EXPECT_VALUE,
} expectation;

static bool is_digit(uint8_t c)
{
    return c >= '0' && c <= '9';
}

static bencode_type type_of(uint8_t first)
{
    switch (first) {
    case 'i':
        return BENCODE_INTEGER;
    case 'l':
        return BENCODE_LIST;
    case 'd':
        return BENCODE_DICTIONARY;
    default:
        return is_digit(first) ? BENCODE_STRING : BENCODE_ABSENT;
    }
}

static reader reader_of(span bytes)
{
    return (reader){bytes.data, bytes.data + bytes.size};
}

static inline fault read_digits(reader *r, uint8_t terminator, uint64_t maximum, uint64_t *out)
{
    const uint8_t *first = r->at;
    uint64_t value = 0;
    for (; r->at < r->end && is_digit(*r->at); r->at++) {
        if (value > maximum / 10)
            return FAULT_HUGE_NUMBER;
        value = value * 10 + (uint64_t)(*r->at - '0');
    }
    if (value > maximum)
        return FAULT_HUGE_NUMBER;
    if (r->at == r->end)
        return FAULT_CUT_OFF;
    if (r->at == first || *r->at != terminator)
        return FAULT_NUMBER;
    r->at++;
    *out = value;
    return FAULT_NONE;
}

static fault read_integer(reader *r, int64_t *out)
{
    r->at++;
    bool negative = r->at < r->end && *r->at == '-';
    r->at += negative;
    uint64_t magnitude = 0;
    fault found = read_digits(r, 'e', (uint64_t)INT64_MAX + negative, &magnitude);
    *out = (int64_t)(negative ? 0 - magnitude : magnitude);
    return found;
}

static inline fault read_string(reader *r, span *out)
{
    uint64_t size = 0;
    fault found = read_digits(r, ':', INT64_MAX, &size);
    if (found != FAULT_NONE)
        return found;
    if (size > (size_t)(r->end - r->at)) {
        r->at = r->end;
        return FAULT_CUT_OFF;
    }
    *out = (span){r->at, (size_t)size};
    r->at += size;
    return FAULT_NONE;
}

static inline fault skip_scalar(reader *r)
{
    int64_t integer;
    span string;
    if (is_digit(*r->at))
        return read_string(r, &string);
    return *r->at == 'i' ? read_integer(r, &integer) : FAULT_STRAY_BYTE;
}

static fault check_value(reader *r)
{
    expectation open[BENCODE_DEPTH_MAX + 1] = {EXPECT_ITEM};
    size_t depth = 0;
    do {
        if (r->at == r->end)
            return FAULT_CUT_OFF;
        uint8_t first = *r->at;
        if (first == 'e' && depth > 0) {
            if (open[depth--] == EXPECT_VALUE)
                return FAULT_NO_VALUE;
            r->at++;
            continue;
        }
        if (open[depth] == EXPECT_KEY && !is_digit(first))
            return FAULT_KEY;
        if (open[depth] != EXPECT_ITEM)
            open[depth] = open[depth] == EXPECT_KEY ? EXPECT_VALUE : EXPECT_KEY;
        if (first == 'l' || first == 'd') {
            if (depth == BENCODE_DEPTH_MAX)
                return FAULT_DEPTH;
            open[++depth] = first == 'l' ? EXPECT_ITEM : EXPECT_KEY;
            r->at++;
            continue;
        }
        fault found = skip_scalar(r);
        if (found != FAULT_NONE)
            return found;
    } while (depth > 0);
    return FAULT_NONE;
}

/* For values that check_value() has passed. */
static void skip_value(reader *r)
{
    size_t depth = 0;
    do {
        uint8_t first = *r->at;
        if (first == 'l' || first == 'd' || first == 'e') {
            depth = first == 'e' ? depth - 1 : depth + 1;
            r->at++;
        } else {
            skip_scalar(r);
        }
    } while (depth > 0);
}

static bencode value_between(const uint8_t *start, const uint8_t *end)
{
    return (bencode){type_of(*start), {start, (size_t)(end - start)}};
}

bt_status bencode_parse(span input, bencode *out, bt_error *error)
{
    *out = (bencode){.type = BENCODE_ABSENT};
    if (input.size == 0)
        return error_set(error, BT_PROTOCOL, "the data is empty");
    reader r = reader_of(input);
    fault found = check_value(&r);
    if (found != FAULT_NONE)
        return error_set(error, BT_PROTOCOL, "%s at byte %td", FAULT_TEXTS[found],
                         r.at - input.data);
    *out = value_between(input.data, r.at);
    return BT_OK;
}

bencode bencode_get(bencode dictionary, const char *key)
{
    bencode value;
    bencode_get_many(dictionary, &key, 1, &value);
    return value;
}

void bencode_get_many(bencode dictionary, const char *const keys[], size_t count, bencode values[])
{
    for (size_t i = 0; i < count; i++)
        values[i] = (bencode){.type = BENCODE_ABSENT};
    if (dictionary.type != BENCODE_DICTIONARY)
        return;
    bencode_cursor cursor = bencode_items(dictionary);
    bencode key;
    bencode value;
    size_t missing = count;
    while (missing > 0 && bencode_next(&cursor, &key) && bencode_next(&cursor, &value)) {
        span name = bencode_string(key);
        for (size_t i = 0; i < count; i++) {
            if (values[i].type == BENCODE_ABSENT && span_is(name, keys[i])) {
                values[i] = value;
                missing--;
            }
        }
    }
}

int64_t bencode_integer(bencode value, int64_t otherwise)
{
    if (value.type != BENCODE_INTEGER)
        return otherwise;
    reader r = reader_of(value.raw);
    int64_t integer;
    read_integer(&r, &integer);
    return integer;
}

span bencode_string(bencode value)
{
    span string = {NULL, 0};
    if (value.type == BENCODE_STRING) {
        reader r = reader_of(value.raw);
        read_string(&r, &string);
    }
    return string;
}

bencode_cursor bencode_items(bencode container)
{
    if (container.type != BENCODE_LIST && container.type != BENCODE_DICTIONARY)
        return (bencode_cursor){{NULL, 0}};
    return (bencode_cursor){{container.raw.data + 1, container.raw.size - 2}};
}

bool bencode_next(bencode_cursor *cursor, bencode *item)
{
    if (cursor->rest.size == 0)
        return false;
    reader r = reader_of(cursor->rest);
    skip_value(&r);
    *item = value_between(cursor->rest.data, r.at);
    cursor->rest = (span){r.at, (size_t)(r.end - r.at)};
    return true;
}

/* With printf, a tracker's reply would cost more than the announce itself. */
static void put_decimal(buffer *out, uint64_t value, char end)
{
    char text[sizeof "18446744073709551615"];
    char *first = text + sizeof text - 1;
    *first = end;
    do {
        *--first = (char)('0' + value % 10);
        value /= 10;
    } while (value > 0);
    buffer_append(out, first, (size_t)(text + sizeof text - first));
}

void bencode_put_integer(buffer *out, int64_t value)
{
    buffer_append(out, "i-", value < 0 ? 2 : 1);
    put_decimal(out, value < 0 ? 0 - (uint64_t)value : (uint64_t)value, 'e');
}

void bencode_put_string(buffer *out, span bytes)
{
    put_decimal(out, bytes.size, ':');
    buffer_append(out, bytes.data, bytes.size);
}

void bencode_put_text(buffer *out, const char *text)
{
    bencode_put_string(out, span_of_text(text));
}

void bencode_open_list(buffer *out)
{
    buffer_append_text(out, "l");
}

void bencode_open_dictionary(buffer *out)
{
    buffer_append_text(out, "d");
}

void bencode_close(buffer *out)
{
    buffer_append_text(out, "e");
}

void bencode_put_integer_field(buffer *out, const char *key, int64_t value)
{
    bencode_put_text(out, key);
    bencode_put_integer(out, value);
}

void bencode_put_string_field(buffer *out, const char *key, span bytes)
{
    bencode_put_text(out, key);
    bencode_put_string(out, bytes);
}

void bencode_put_text_field(buffer *out, const char *key, const char *text)
{
    bencode_put_string_field(out, key, span_of_text(text));
}
