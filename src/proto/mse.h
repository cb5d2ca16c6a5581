/* The handshake of Message Stream Encryption, from either end: bytes in, bytes out.
 *
 *   dialler:  its public key, padding
 *   answerer: its public key, padding
 *   dialler:  a marker, the torrent's obfuscated hash, the methods on offer, a first payload
 *   answerer: a marker, the method chosen
 *
 * It hides the stream from an onlooker, and proves only that both ends know the info hash. */
#pragma once

#include "base/buffer.h"
#include "proto/rc4.h"

#include <bittorrent/error.h>

enum {
    MSE_HASH_SIZE = 20,
    MSE_PRIVATE_KEY_SIZE = 20,
    MSE_KEY_SIZE = 96,
    MSE_PADDING_MAX = 512,
    MSE_UNREAD_MAX = 65535, /* mse_read() goes on or fails once it is given this much */
};

/* How the stream goes on after the handshake. A set of them is their bitwise or. */
typedef enum {
    MSE_PLAINTEXT = 1,
    MSE_RC4 = 2,
} mse_method;

/* Fresh random bytes for each handshake. */
typedef struct {
    uint8_t private_key[MSE_PRIVATE_KEY_SIZE];
    uint8_t padding[MSE_PADDING_MAX];
    size_t padding_size;       /* after the public key; at most MSE_PADDING_MAX */
    size_t inner_padding_size; /* after the methods; the same */
} mse_secrets;

typedef struct {
    rc4 sending, receiving;
} mse_ciphers;

typedef struct {
    mse_method method;
    uint8_t info_hash[MSE_HASH_SIZE];
    mse_ciphers ciphers; /* where MSE_RC4 goes on from */
} mse_agreement;

/* The name by which a dialler asks for a torrent. */
void mse_obfuscate(const uint8_t info_hash[MSE_HASH_SIZE], uint8_t obfuscated[MSE_HASH_SIZE]);

/* Sets `info_hash` to that of the torrent with this name, or returns false. */
typedef bool mse_finder(void *context, const uint8_t obfuscated[MSE_HASH_SIZE],
                        uint8_t info_hash[MSE_HASH_SIZE]);

typedef struct mse mse;

/* Appends the opening to `out`. `payload` is copied, and travels encrypted whatever the method.
 * libtorrent and aria2c take no more of it than a BitTorrent handshake. */
mse *mse_dial(const mse_secrets *secrets, const uint8_t info_hash[MSE_HASH_SIZE], unsigned offered,
              span payload, buffer *out);

/* Chooses `favourite` if it is on offer, and otherwise another of `accepted`. */
mse *mse_answer(const mse_secrets *secrets, unsigned accepted, mse_method favourite,
                mse_finder *find, void *context);

void mse_free(mse *m);

/* Reads what it can of `input`, which it may change, and appends any reply to `out`. Give it the
 * bytes after `*used` again, with more. Once there is an agreement, those bytes are the start of
 * the peer's stream, decrypted. Fails with BT_PROTOCOL, or BT_NOT_FOUND for an unknown torrent. */
bt_status mse_read(mse *m, uint8_t *input, size_t size, size_t *used, buffer *out, bt_error *error);

/* NULL until the handshake is over. Lasts as long as `m`. */
const mse_agreement *mse_agreed(const mse *m);
