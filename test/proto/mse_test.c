#include "base/memory.h"
#include "proto/mse.h"
#include "support/require.h"
#include "support/suite.h"

enum {
    EITHER = MSE_PLAINTEXT | MSE_RC4,
    /* Where the fields lie in all that each end sends, without padding. */
    REQUEST_MARKER_AT = MSE_KEY_SIZE,
    REQUEST_NAME_AT = REQUEST_MARKER_AT + MSE_HASH_SIZE,
    REQUEST_CHECK_AT = REQUEST_NAME_AT + MSE_HASH_SIZE,
    REQUEST_METHODS_AT = REQUEST_CHECK_AT + 8,
    REPLY_METHOD_AT = MSE_KEY_SIZE + 8,
};

static const uint8_t INFO_HASH[MSE_HASH_SIZE] = "the torrent's hash.";

typedef struct {
    mse_secrets secrets;
    mse *mse;
    buffer sent, input;
    size_t delivered; /* of `sent` */
    size_t damage_at;
    uint8_t damage; /* bits to flip on the way */
    bt_error error;
} end;

static end dialler, answerer;
static rng random_source;

static bool find(void *context, const uint8_t obfuscated[MSE_HASH_SIZE],
                 uint8_t info_hash[MSE_HASH_SIZE])
{
    (void)context;
    uint8_t ours[MSE_HASH_SIZE];
    mse_obfuscate(INFO_HASH, ours);
    memcpy(info_hash, INFO_HASH, MSE_HASH_SIZE);
    return memcmp(ours, obfuscated, MSE_HASH_SIZE) == 0;
}

static void clear(end *e)
{
    if (e->mse)
        mse_free(e->mse);
    buffer_free(&e->sent);
    buffer_free(&e->input);
    *e = (end){.sent = buffer_make(MIB), .input = buffer_make(MIB)};
    rng_fill(&random_source, e->secrets.private_key, MSE_PRIVATE_KEY_SIZE);
    rng_fill(&random_source, e->secrets.padding, MSE_PADDING_MAX);
}

static void reset(void)
{
    clear(&dialler);
    clear(&answerer);
}

static void set_up(void)
{
    random_source = test_rng();
    reset();
}

static void begin(unsigned offered, unsigned accepted, mse_method favourite, const char *payload)
{
    dialler.mse =
        mse_dial(&dialler.secrets, INFO_HASH, offered, span_of_text(payload), &dialler.sent);
    answerer.mse = mse_answer(&answerer.secrets, accepted, favourite, find, NULL);
}

/* The stream goes on right behind the handshake. */
static void speak(end *e, mse_method method, rc4 cipher)
{
    uint8_t text[] = "stream";
    if (method == MSE_RC4)
        rc4_apply(&cipher, text, sizeof text - 1);
    buffer_append(&e->sent, text, sizeof text - 1);
}

/* Returns whether anything moved. */
static bool deliver(end *from, end *to, size_t most)
{
    size_t size = MIN(most, from->sent.size - from->delivered);
    if (size == 0 || to->error.status != BT_OK || mse_agreed(to->mse))
        return false;
    uint8_t *bytes = buffer_extend(&to->input, size);
    memcpy(bytes, from->sent.data + from->delivered, size);
    if (from->damage_at - from->delivered < size)
        bytes[from->damage_at - from->delivered] ^= from->damage;
    from->delivered += size;
    size_t used;
    mse_read(to->mse, to->input.data, to->input.size, &used, &to->sent, &to->error);
    buffer_consume(&to->input, used);
    const mse_agreement *agreed = mse_agreed(to->mse);
    if (agreed)
        speak(to, agreed->method, agreed->ciphers.sending);
    return true;
}

static void converse(size_t most)
{
    for (bool moved = true; moved;) {
        moved = deliver(&dialler, &answerer, most);
        moved |= deliver(&answerer, &dialler, most);
    }
}

static void assert_hears(const end *from, end *to, mse_method method, const char *expected)
{
    const mse_agreement *agreed = mse_agreed(to->mse);
    REQUIRE(agreed);
    ck_assert_int_eq(agreed->method, method);
    ck_assert_mem_eq(agreed->info_hash, INFO_HASH, MSE_HASH_SIZE);
    size_t rest = from->sent.size - from->delivered;
    buffer_append(&to->input, from->sent.data + from->delivered, rest);
    rc4 cipher = agreed->ciphers.receiving;
    if (method == MSE_RC4)
        rc4_apply(&cipher, to->input.data + to->input.size - rest, rest);
    ck_assert_str_eq(buffer_text(&to->input), expected);
}

static void assert_agreement(mse_method method, const char *heard_by_answerer)
{
    assert_hears(&dialler, &answerer, method, heard_by_answerer);
    assert_hears(&answerer, &dialler, method, "stream");
}

static void assert_failure(const end *e, const char *cause)
{
    ck_assert(!mse_agreed(e->mse));
    ck_assert_msg(strstr(e->error.message, cause), "\"%s\" for \"%s\"", e->error.message, cause);
}

START_TEST(the_ends_agree_at_any_split_and_with_any_padding)
{
    for (size_t padding = 0; padding <= MSE_PADDING_MAX; padding++) {
        reset();
        dialler.secrets.padding_size = answerer.secrets.inner_padding_size = padding;
        answerer.secrets.padding_size = MSE_PADDING_MAX - padding;
        dialler.secrets.inner_padding_size = MSE_PADDING_MAX - padding;
        mse_method method = padding % 2 ? MSE_RC4 : MSE_PLAINTEXT;
        begin(EITHER, EITHER, method, padding % 3 ? "first " : "");
        converse(_i == 0 ? 1 : _i == 1 ? 2 + rng_below(&random_source, 200) : SIZE_MAX);
        assert_agreement(method, padding % 3 ? "first stream" : "stream");
    }
}
END_TEST

START_TEST(the_payload_is_hidden_even_if_plaintext_follows)
{
    begin(MSE_PLAINTEXT, EITHER, MSE_RC4, "first ");
    converse(SIZE_MAX);
    assert_agreement(MSE_PLAINTEXT, "first stream");
    ck_assert(!memmem(dialler.sent.data, dialler.sent.size, "first", 5));
}
END_TEST

/* The keys are 2^9 and 2^11, and the secret is 2^99. */
START_TEST(keys_and_the_secret_keep_their_leading_zeros)
{
    dialler.secrets = (mse_secrets){.private_key[MSE_PRIVATE_KEY_SIZE - 1] = 9};
    answerer.secrets = (mse_secrets){.private_key[MSE_PRIVATE_KEY_SIZE - 1] = 11};
    begin(MSE_RC4, EITHER, MSE_PLAINTEXT, "");
    converse(SIZE_MAX);
    assert_agreement(MSE_RC4, "stream");
    const uint8_t key[MSE_KEY_SIZE] = {[MSE_KEY_SIZE - 2] = 2};
    ck_assert_mem_eq(dialler.sent.data, key, sizeof key);
    const char *marker =
        "\xf5\xa9\x8c\xb7\x69\x8f\x00\x04\xa2\x96\x6d\x4a\x7e\xd6\x9c\x6c\xcd\x23\x85\xf4";
    ck_assert_mem_eq(dialler.sent.data + REQUEST_MARKER_AT, marker, MSE_HASH_SIZE);
}
END_TEST

START_TEST(a_key_that_gives_the_secret_away_is_refused)
{
    begin(EITHER, EITHER, MSE_RC4, "");
    memset(dialler.sent.data, _i == 2 ? 0xff : 0, MSE_KEY_SIZE);
    dialler.sent.data[MSE_KEY_SIZE - 1] = _i;
    converse(SIZE_MAX);
    assert_failure(&answerer, "invalid encryption key");
    ck_assert_uint_eq(answerer.sent.size, 0);
}
END_TEST

START_TEST(padding_one_byte_too_long_is_refused)
{
    dialler.secrets.padding_size = MSE_PADDING_MAX;
    begin(EITHER, EITHER, MSE_RC4, "");
    buffer_append(&dialler.sent, "x", 1);
    converse(_i ? 1 : SIZE_MAX);
    assert_failure(&answerer, "neither a plain nor an encrypted");
}
END_TEST

static const struct {
    end *from, *to;
    size_t at;
    uint8_t bits;
    const char *cause;
} DAMAGES[] = {
    {&dialler, &answerer, REQUEST_NAME_AT, 1, "torrent that we do not run"},
    {&dialler, &answerer, REQUEST_CHECK_AT + 7, 1, "wrong key"},
    {&dialler, &answerer, REQUEST_METHODS_AT + 3, EITHER, "no encryption method"},
    {&dialler, &answerer, REQUEST_METHODS_AT + 4, 4, "padded its handshake with 1024"},
    {&answerer, &dialler, REPLY_METHOD_AT + 3, EITHER, "did not offer"},
    {&answerer, &dialler, REPLY_METHOD_AT + 3, MSE_PLAINTEXT, "did not offer"},
    {&answerer, &dialler, REPLY_METHOD_AT + 3, MSE_RC4, "did not offer"},
    {&answerer, &dialler, REPLY_METHOD_AT + 4, 4, "padded its handshake with 1024"},
};

START_TEST(a_bad_field_is_named)
{
    DAMAGES[_i].from->damage_at = DAMAGES[_i].at;
    DAMAGES[_i].from->damage = DAMAGES[_i].bits;
    begin(MSE_RC4, MSE_RC4, MSE_RC4, "");
    converse(SIZE_MAX);
    assert_failure(DAMAGES[_i].to, DAMAGES[_i].cause);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, reset);
    tcase_add_loop_test(tests, the_ends_agree_at_any_split_and_with_any_padding, 0, 3);
    tcase_add_test(tests, the_payload_is_hidden_even_if_plaintext_follows);
    tcase_add_test(tests, keys_and_the_secret_keep_their_leading_zeros);
    tcase_add_loop_test(tests, a_key_that_gives_the_secret_away_is_refused, 0, 3);
    tcase_add_loop_test(tests, padding_one_byte_too_long_is_refused, 0, 2);
    tcase_add_loop_test(tests, a_bad_field_is_named, 0, COUNT_OF(DAMAGES));
}
