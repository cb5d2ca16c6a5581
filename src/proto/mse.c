#include "proto/mse.h"

#include "base/error.h"
#include "base/memory.h"
#include "hash/sha1.h"

#include <openssl/bn.h>

enum {
    LABEL_SIZE = 4,
    CHECK_SIZE = 8, /* the "verification constant": zeros */
    METHODS_SIZE = 4,
    LENGTH_SIZE = 2,
    KEYSTREAM_DISCARDED = 1024,
    GENERATOR = 2,
};

static const char PRIME[] = "FFFFFFFFFFFFFFFFC90FDAA22168C234C4C6628B80DC1CD129024E088A67CC74"
                            "020BBEA63B139B22514A08798E3404DDEF9519B3CD3A431B302B0A6DF25F1437"
                            "4FE1356D6D51C245E485B576625E7EC6F44C42E9A63A36210000000000090563";

/* What is read next. A dialler skips the torrent and the payload. */
typedef enum {
    STEP_KEY,
    STEP_MARKER,
    STEP_TORRENT,
    STEP_METHODS,
    STEP_PADDING,
    STEP_PAYLOAD_LENGTH,
    STEP_PAYLOAD,
    STEP_DONE,
} step;

struct mse {
    bool dials;
    mse_secrets secrets;
    unsigned methods; /* that we offer or accept */
    mse_method favourite;
    mse_finder *find;
    void *context;
    buffer payload; /* a dialler's */

    step step;
    size_t awaited; /* how many bytes the step needs */
    uint8_t shared_secret[MSE_KEY_SIZE];
    uint8_t marker[MSE_HASH_SIZE]; /* ends the peer's padding, which has no stated length */
    mse_agreement agreement;
};

/* One call of mse_read(). */
typedef struct {
    uint8_t *at;
    size_t left;
    buffer *out;
    bt_error *error;
} reading;

/* Raises `base` to our private key. False for 0, 1, -1 and all above, whose powers anyone knows
 * or which are no key. */
static bool raise_to_private_key(const mse *m, span base, uint8_t out[MSE_KEY_SIZE])
{
    BN_CTX *scratch = BN_CTX_new();
    BIGNUM *prime = NULL;
    BIGNUM *number = BN_bin2bn(base.data, (int)base.size, NULL);
    BIGNUM *exponent = BN_bin2bn(m->secrets.private_key, MSE_PRIVATE_KEY_SIZE, NULL);
    BIGNUM *result = BN_new();
    /* OpenSSL fails here only for want of memory. */
    if (!scratch || !number || !exponent || !result || !BN_hex2bn(&prime, PRIME) ||
        !BN_sub(result, prime, BN_value_one()))
        abort();
    bool valid = BN_cmp(number, BN_value_one()) > 0 && BN_cmp(number, result) < 0;
    if (valid && (!BN_mod_exp_mont_consttime(result, number, exponent, prime, scratch, NULL) ||
                  BN_bn2binpad(result, out, MSE_KEY_SIZE) < 0))
        abort();
    BN_clear_free(result);
    BN_clear_free(exponent);
    BN_free(number);
    BN_free(prime);
    BN_CTX_free(scratch);
    return valid;
}

/* Either of `secret` and `info_hash` may be NULL. */
static void derive(const char *label, const uint8_t *secret, const uint8_t *info_hash,
                   uint8_t out[MSE_HASH_SIZE])
{
    uint8_t text[LABEL_SIZE + MSE_KEY_SIZE + MSE_HASH_SIZE];
    uint8_t *end = mempcpy(text, label, LABEL_SIZE);
    if (secret)
        end = mempcpy(end, secret, MSE_KEY_SIZE);
    if (info_hash)
        end = mempcpy(end, info_hash, MSE_HASH_SIZE);
    sha1_digest((span){text, (size_t)(end - text)}, out);
}

void mse_obfuscate(const uint8_t info_hash[MSE_HASH_SIZE], uint8_t obfuscated[MSE_HASH_SIZE])
{
    derive("req2", NULL, info_hash, obfuscated);
}

/* Its own inverse. */
static void mask_name(const mse *m, uint8_t name[MSE_HASH_SIZE])
{
    uint8_t mask[MSE_HASH_SIZE];
    derive("req3", m->shared_secret, NULL, mask);
    for (size_t i = 0; i < MSE_HASH_SIZE; i++)
        name[i] ^= mask[i];
}

static void start_cipher(const mse *m, const char *label, rc4 *cipher)
{
    uint8_t key[MSE_HASH_SIZE];
    uint8_t discarded[KEYSTREAM_DISCARDED] = {0};
    derive(label, m->shared_secret, m->agreement.info_hash, key);
    rc4_init(cipher, (span){key, sizeof key});
    rc4_apply(cipher, discarded, sizeof discarded);
}

static void start_ciphers(mse *m)
{
    start_cipher(m, m->dials ? "keyA" : "keyB", &m->agreement.ciphers.sending);
    start_cipher(m, m->dials ? "keyB" : "keyA", &m->agreement.ciphers.receiving);
}

static void put_key(const mse *m, buffer *out)
{
    uint8_t key[MSE_KEY_SIZE];
    raise_to_private_key(m, (span){&(uint8_t){GENERATOR}, 1}, key);
    buffer_append(out, key, sizeof key);
    buffer_append(out, m->secrets.padding, m->secrets.padding_size);
}

static void put_encrypted(mse *m, const uint8_t *bytes, size_t size, buffer *out)
{
    if (size > 0 && buffer_append(out, bytes, size))
        rc4_apply(&m->agreement.ciphers.sending, out->data + out->size - size, size);
}

static void put_methods(mse *m, unsigned methods, buffer *out)
{
    enum {
        HEAD_SIZE = CHECK_SIZE + METHODS_SIZE + LENGTH_SIZE
    };
    uint8_t bytes[HEAD_SIZE + MSE_PADDING_MAX] = {0};
    store_u32(bytes + CHECK_SIZE, methods);
    store_u16(bytes + CHECK_SIZE + METHODS_SIZE, (uint16_t)m->secrets.inner_padding_size);
    put_encrypted(m, bytes, HEAD_SIZE + m->secrets.inner_padding_size, out);
}

static void put_request(mse *m, buffer *out)
{
    uint8_t hash[MSE_HASH_SIZE];
    derive("req1", m->shared_secret, NULL, hash);
    buffer_append(out, hash, sizeof hash);
    mse_obfuscate(m->agreement.info_hash, hash);
    mask_name(m, hash);
    buffer_append(out, hash, sizeof hash);
    put_methods(m, m->methods, out);
    uint8_t length[LENGTH_SIZE];
    store_u16(length, (uint16_t)m->payload.size);
    put_encrypted(m, length, sizeof length, out);
    put_encrypted(m, m->payload.data, m->payload.size, out);
}

static uint8_t *take(reading *r, size_t size)
{
    r->at += size;
    r->left -= size;
    return r->at - size;
}

static const uint8_t *take_encrypted(mse *m, reading *r, size_t size)
{
    rc4_apply(&m->agreement.ciphers.receiving, r->at, size);
    return take(r, size);
}

static bt_status await(mse *m, step next, size_t size)
{
    m->step = next;
    m->awaited = size;
    return BT_OK;
}

static size_t marker_size(const mse *m)
{
    return m->dials ? CHECK_SIZE : MSE_HASH_SIZE;
}

static bt_status read_key(mse *m, reading *r)
{
    if (!raise_to_private_key(m, (span){take(r, MSE_KEY_SIZE), MSE_KEY_SIZE}, m->shared_secret))
        return error_set(r->error, BT_PROTOCOL, "sent an invalid encryption key");
    if (m->dials) {
        start_ciphers(m);
        put_request(m, r->out);
        rc4_apply(&m->agreement.ciphers.receiving, m->marker, CHECK_SIZE);
    } else {
        put_key(m, r->out);
        derive("req1", m->shared_secret, NULL, m->marker);
    }
    return await(m, STEP_MARKER, marker_size(m));
}

static bt_status read_marker(mse *m, reading *r)
{
    size_t reach = MSE_PADDING_MAX + marker_size(m);
    const uint8_t *found = memmem(r->at, MIN(r->left, reach), m->marker, marker_size(m));
    if (!found && r->left >= reach)
        return error_set(r->error, BT_PROTOCOL, "sent neither a plain nor an encrypted handshake");
    if (!found)
        return await(m, STEP_MARKER, r->left + 1);
    take(r, (size_t)(found - r->at) + marker_size(m));
    return m->dials ? await(m, STEP_METHODS, METHODS_SIZE + LENGTH_SIZE)
                    : await(m, STEP_TORRENT, MSE_HASH_SIZE + CHECK_SIZE);
}

static bt_status read_torrent(mse *m, reading *r)
{
    uint8_t *name = take(r, MSE_HASH_SIZE);
    mask_name(m, name);
    if (!m->find(m->context, name, m->agreement.info_hash))
        return error_set(r->error, BT_NOT_FOUND, "asked for a torrent that we do not run");
    start_ciphers(m);
    if (load_u64(take_encrypted(m, r, CHECK_SIZE)) != 0)
        return error_set(r->error, BT_PROTOCOL, "encrypted its handshake with the wrong key");
    return await(m, STEP_METHODS, METHODS_SIZE + LENGTH_SIZE);
}

static bt_status read_methods(mse *m, reading *r)
{
    uint32_t theirs = load_u32(take_encrypted(m, r, METHODS_SIZE));
    size_t padding = load_u16(take_encrypted(m, r, LENGTH_SIZE));
    uint32_t common = theirs & m->methods;
    if (m->dials && (!common || (theirs != MSE_PLAINTEXT && theirs != MSE_RC4)))
        return error_set(r->error, BT_PROTOCOL, "chose an encryption method that we did not offer");
    if (!common)
        return error_set(r->error, BT_PROTOCOL, "offered no encryption method that we accept");
    if (padding > MSE_PADDING_MAX)
        return error_set(r->error, BT_PROTOCOL, "padded its handshake with %zu bytes", padding);
    m->agreement.method = common & m->favourite ? m->favourite : (mse_method)common;
    return await(m, STEP_PADDING, padding);
}

/* The first `decrypted` bytes that are left need no more work. */
static bt_status finish(mse *m, reading *r, size_t decrypted)
{
    if (m->agreement.method == MSE_RC4)
        rc4_apply(&m->agreement.ciphers.receiving, r->at + decrypted, r->left - decrypted);
    return await(m, STEP_DONE, 0);
}

static bt_status read_padding(mse *m, reading *r)
{
    take_encrypted(m, r, m->awaited);
    return m->dials ? finish(m, r, 0) : await(m, STEP_PAYLOAD_LENGTH, LENGTH_SIZE);
}

static bt_status read_payload_length(mse *m, reading *r)
{
    return await(m, STEP_PAYLOAD, load_u16(take_encrypted(m, r, LENGTH_SIZE)));
}

/* The payload stays in the input, as the start of the stream. */
static bt_status read_payload(mse *m, reading *r)
{
    rc4_apply(&m->agreement.ciphers.receiving, r->at, m->awaited);
    put_methods(m, m->agreement.method, r->out);
    return finish(m, r, m->awaited);
}

static bt_status (*const READERS[])(mse *m, reading *r) = {
    [STEP_KEY] = read_key,         [STEP_MARKER] = read_marker,
    [STEP_TORRENT] = read_torrent, [STEP_METHODS] = read_methods,
    [STEP_PADDING] = read_padding, [STEP_PAYLOAD_LENGTH] = read_payload_length,
    [STEP_PAYLOAD] = read_payload,
};

bt_status mse_read(mse *m, uint8_t *input, size_t size, size_t *used, buffer *out, bt_error *error)
{
    reading r = {.left = size, .out = out, .error = error};
    r.at = input;
    bt_status status = BT_OK;
    while (status == BT_OK && m->step != STEP_DONE && r.left >= m->awaited)
        status = READERS[m->step](m, &r);
    *used = size - r.left;
    return status;
}

static mse *mse_new(const mse_secrets *secrets, unsigned methods)
{
    mse *m = memory_new(1, sizeof *m);
    m->secrets = *secrets;
    m->methods = methods;
    m->payload = buffer_make(UINT16_MAX);
    await(m, STEP_KEY, MSE_KEY_SIZE);
    return m;
}

mse *mse_dial(const mse_secrets *secrets, const uint8_t info_hash[MSE_HASH_SIZE], unsigned offered,
              span payload, buffer *out)
{
    mse *m = mse_new(secrets, offered);
    m->dials = true;
    memcpy(m->agreement.info_hash, info_hash, MSE_HASH_SIZE);
    buffer_append(&m->payload, payload.data, payload.size);
    put_key(m, out);
    return m;
}

mse *mse_answer(const mse_secrets *secrets, unsigned accepted, mse_method favourite,
                mse_finder *find, void *context)
{
    mse *m = mse_new(secrets, accepted);
    m->favourite = favourite;
    m->find = find;
    m->context = context;
    return m;
}

void mse_free(mse *m)
{
    buffer_free(&m->payload);
    explicit_bzero(m, sizeof *m);
    free(m);
}

const mse_agreement *mse_agreed(const mse *m)
{
    return m->step == STEP_DONE ? &m->agreement : NULL;
}
