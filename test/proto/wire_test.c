#include "base/memory.h"
#include "proto/wire.h"
#include "support/require.h"
#include "support/suite.h"

/* The lengths that BEP 3, 6 and 10 allow, within our limits. */
static const struct {
    wire_type type;
    uint32_t least, most;
} SHAPES[] = {
    {WIRE_CHOKE, 1, 1},        {WIRE_UNCHOKE, 1, 1},
    {WIRE_INTERESTED, 1, 1},   {WIRE_NOT_INTERESTED, 1, 1},
    {WIRE_HAVE, 5, 5},         {WIRE_BITFIELD, 1, WIRE_MESSAGE_MAX},
    {WIRE_REQUEST, 13, 13},    {WIRE_PIECE, 9, 9 + WIRE_REQUEST_MAX},
    {WIRE_CANCEL, 13, 13},     {WIRE_PORT, 3, 3},
    {WIRE_SUGGEST, 5, 5},      {WIRE_HAVE_ALL, 1, 1},
    {WIRE_HAVE_NONE, 1, 1},    {WIRE_REJECT, 13, 13},
    {WIRE_ALLOWED_FAST, 5, 5}, {WIRE_EXTENDED, 2, WIRE_MESSAGE_MAX},
};

static wire_message random_message(rng *random, span noise)
{
    size_t kind = rng_below(random, COUNT_OF(SHAPES) + 1);
    if (kind == COUNT_OF(SHAPES))
        return (wire_message){.type = WIRE_KEEP_ALIVE};
    wire_message m = {.type = SHAPES[kind].type};
    uint32_t least = SHAPES[kind].least;
    m.block.piece = least >= 5 ? (uint32_t)rng_next(random) : 0;
    m.block.begin = least >= 9 ? (uint32_t)rng_next(random) : 0;
    m.block.length = least >= 13 ? (uint32_t)rng_next(random) : 0;
    m.number = least == 2 || least == 3 ? rng_below(random, 1U << 8 * (least - 1)) : 0;
    if (SHAPES[kind].most > least)
        m.payload = (span){noise.data, rng_below(random, noise.size)};
    if (m.type == WIRE_PIECE)
        m.block.length = m.payload.size;
    return m;
}

/* Parses an exact copy, so that the sanitizers see a read past the end. */
static void expect_from_prefix(span prefix, const wire_message *sent, size_t sent_size)
{
    uint8_t *copy = memory_new(MAX(prefix.size, 1), 1);
    memcpy(copy, prefix.data, prefix.size);
    wire_message m;
    size_t size;
    bt_error error;
    REQUIRE(wire_parse((span){copy, prefix.size}, &m, &size, &error) == BT_OK);
    REQUIRE(size == (prefix.size < 4 ? 4 : sent_size));
    if (size <= prefix.size) {
        REQUIRE(m.type == sent->type && m.number == sent->number);
        REQUIRE(block_equal(m.block, sent->block) && m.payload.size == sent->payload.size);
        REQUIRE(!m.payload.size || !memcmp(m.payload.data, sent->payload.data, m.payload.size));
    }
    free(copy);
}

START_TEST(random_messages_survive_a_round_trip_at_any_split)
{
    rng random = test_rng();
    uint8_t noise[200];
    for (int i = 0; i < 3000; i++) {
        rng_fill(&random, noise, sizeof noise);
        wire_message sent = random_message(&random, (span){noise, sizeof noise});
        buffer out = buffer_make(KIB);
        wire_put(&out, &sent);
        size_t size = out.size;
        buffer_append(&out, noise, 8);
        for (size_t split = 0; split <= out.size; split++)
            expect_from_prefix((span){out.data, split}, &sent, size);
        buffer_free(&out);
    }
}
END_TEST

START_TEST(messages_have_the_bytes_of_the_specification)
{
    static const char BYTES[] = "\0\0\0\x0d\6\1\2\3\4\0\0\x40\0\0\0\0\5"
                                "\0\0\0\3\x09\x1a\xe1"
                                "\0\0\0\0"
                                "\0\0\0\x0e\7\1\2\3\4\0\0\x40\0";
    block b = {0x01020304, 16384, 5};
    wire_message request = {.type = WIRE_REQUEST, .block = b};
    buffer out = buffer_make(KIB);
    wire_put(&out, &request);
    wire_put(&out, &(wire_message){.type = WIRE_PORT, .number = 6881});
    wire_put(&out, &(wire_message){.type = WIRE_KEEP_ALIVE});
    wire_frame_piece(buffer_extend(&out, WIRE_PIECE_HEADER_SIZE), b);
    ck_assert_uint_eq(out.size, sizeof BYTES - 1);
    ck_assert_mem_eq(out.data, BYTES, out.size);
    char text[64];
    ck_assert_str_eq(wire_describe(&request, text, sizeof text), "request 16909060:16384+5");
    buffer_free(&out);
}
END_TEST

static bt_status parse_head(uint32_t length, unsigned id)
{
    uint8_t head[5] = {[4] = (uint8_t)id};
    store_u32(head, length);
    wire_message m;
    size_t size;
    bt_error error;
    return wire_parse((span){head, sizeof head}, &m, &size, &error);
}

START_TEST(a_wrong_length_fails_as_soon_as_the_id_shows)
{
    for (size_t i = 0; i < COUNT_OF(SHAPES); i++) {
        wire_type type = SHAPES[i].type;
        for (uint32_t length = 1; length < 20; length++) {
            bool fits = length >= SHAPES[i].least && length <= SHAPES[i].most;
            ck_assert_int_eq(parse_head(length, type), fits ? BT_OK : BT_PROTOCOL);
        }
        ck_assert_int_eq(parse_head(SHAPES[i].most, type), BT_OK);
        ck_assert_int_eq(parse_head(SHAPES[i].most + 1, type), BT_PROTOCOL);
        ck_assert_int_eq(parse_head(UINT32_MAX, type), BT_PROTOCOL);
        ck_assert(wire_names_piece(type) == (SHAPES[i].least >= 5));
        ck_assert(wire_needs_fast(type) == (type >= WIRE_SUGGEST && type <= WIRE_ALLOWED_FAST));
    }
}
END_TEST

START_TEST(an_unknown_id_is_skipped_whole)
{
    bool known[256] = {0};
    for (size_t i = 0; i < COUNT_OF(SHAPES); i++)
        known[SHAPES[i].type] = true;
    for (unsigned id = 0; id < 256; id++) {
        if (known[id])
            continue;
        const uint8_t bytes[] = {0, 0, 0, 3, (uint8_t)id, 'a', 'b', 0xff};
        wire_message expected = {.type = WIRE_UNKNOWN, .payload = span_of_text("ab")};
        expect_from_prefix((span){bytes, sizeof bytes}, &expected, 7);
        ck_assert_int_eq(parse_head(WIRE_MESSAGE_MAX + 1, id), BT_PROTOCOL);
    }
}
END_TEST

START_TEST(a_handshake_survives_a_round_trip_and_other_protocols_show_at_once)
{
    rng random = test_rng();
    for (int flags = 0; flags < 8; flags++) {
        wire_handshake sent = {.dht = flags & 1, .extensions = flags & 2, .fast = flags & 4};
        rng_fill(&random, sent.info_hash, WIRE_ID_SIZE);
        rng_fill(&random, sent.peer_id, WIRE_ID_SIZE);
        buffer out = buffer_make(KIB);
        wire_put_handshake(&out, &sent);
        ck_assert_uint_eq(out.size, WIRE_HANDSHAKE_SIZE);
        ck_assert_mem_eq(out.data, "\023BitTorrent protocol", WIRE_GREETING_SIZE);
        ck_assert(out.data[25] == (flags & 2) * 8 && out.data[27] == (flags & 5));
        wire_handshake got = wire_parse_handshake(out.data);
        ck_assert_mem_eq(&got, &sent, sizeof got);
        for (size_t size = 0; size <= out.size; size++)
            ck_assert(wire_may_be_handshake((span){out.data, size}));
        buffer_free(&out);
    }
    ck_assert(!wire_may_be_handshake(span_of_text("G")));
    ck_assert(!wire_may_be_handshake(span_of_text("\023BitTorrent protocoL")));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, random_messages_survive_a_round_trip_at_any_split);
    tcase_add_test(tests, messages_have_the_bytes_of_the_specification);
    tcase_add_test(tests, a_wrong_length_fails_as_soon_as_the_id_shows);
    tcase_add_test(tests, an_unknown_id_is_skipped_whole);
    tcase_add_test(tests, a_handshake_survives_a_round_trip_and_other_protocols_show_at_once);
}
