/* What parses can be walked and written again, and no shorter part of it parses. */
#include "base/memory.h"
#include "fuzz/fuzz.h"
#include "proto/bencode.h"

static void rewrite(bencode value, buffer *out)
{
    bencode alone;
    if (bencode_parse(value.raw, &alone, NULL) != BT_OK || alone.raw.size != value.raw.size ||
        alone.type != value.type)
        abort();
    if (value.type == BENCODE_INTEGER) {
        bencode_put_integer(out, bencode_integer(value, 0));
    } else if (value.type == BENCODE_STRING) {
        bencode_put_string(out, bencode_string(value));
    } else {
        (value.type == BENCODE_LIST ? bencode_open_list : bencode_open_dictionary)(out);
        bencode_cursor cursor = bencode_items(value);
        for (bencode item; bencode_next(&cursor, &item);)
            rewrite(item, out);
        bencode_close(out);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    bencode value;
    bencode other;
    bt_error error;
    if (bencode_parse((span){data, size}, &value, &error) != BT_OK)
        return 0;
    if (value.raw.size > size ||
        bencode_parse((span){data, value.raw.size - 1}, &other, NULL) == BT_OK)
        abort();
    if (bencode_get(value, "a").type != BENCODE_ABSENT && value.type != BENCODE_DICTIONARY)
        abort();
    /* Writing drops leading zeros and adds nothing. */
    buffer out = buffer_make(value.raw.size);
    rewrite(value, &out);
    if (out.overflowed || bencode_parse(buffer_span(&out), &other, NULL) != BT_OK ||
        other.raw.size != out.size)
        abort();
    buffer_free(&out);
    return 0;
}

void fuzz_seeds(fuzz_seed_sink *add)
{
    static const char *const SEEDS[] = {
        "i-9223372036854775808e",
        "i9223372036854775807e",
        "004:spam",
        "llllleeeee",
        "d1:bli1e0:dee1:ad1:ai-0ee1:a1:xetrailing",
    };
    for (size_t i = 0; i < COUNT_OF(SEEDS); i++)
        add(span_of_text(SEEDS[i]));
}
