/* SHA-1 of one stream (OpenSSL), or of many side by side in lanes. */
#pragma once

#include "base/bytes.h"

enum {
    SHA1_SIZE = 20,
    SHA1_BLOCK_SIZE = 64,
    SHA1_LANES_MAX = 16
};

void sha1_digest(span bytes, uint8_t digest[SHA1_SIZE]);

typedef enum {
    SHA1_PORTABLE,
    SHA1_SHANI, /* x86's SHA instructions, on several streams in turn */
    SHA1_AVX2,
    SHA1_AVX512,
} sha1_engine;

bool sha1_engine_available(sha1_engine engine);
const char *sha1_engine_name(sha1_engine engine);

/* The fastest on this processor, unless BITTORRENT_SHA1 names another that it has:
 * "portable", "shani", "avx2" or "avx512". */
sha1_engine sha1_best_engine(void);

/* How many streams the engine hashes for the price of one. */
size_t sha1_engine_lanes(sha1_engine engine);

/* Up to SHA1_LANES_MAX streams of one length, fed in step. One thread uses a batch at a time. */
typedef struct sha1_batch sha1_batch;

sha1_batch *sha1_batch_new(sha1_engine engine);
void sha1_batch_free(sha1_batch *batch);

/* Begins `count` streams. Too few to pay for the lanes go through OpenSSL instead. */
void sha1_batch_begin(sha1_batch *batch, size_t count);

/* Feeds `size` bytes to each stream. Only the last feed may be no multiple of SHA1_BLOCK_SIZE. */
void sha1_batch_feed(sha1_batch *batch, const uint8_t *const slices[], size_t size);

void sha1_batch_finish(sha1_batch *batch, uint8_t digests[][SHA1_SIZE]);
