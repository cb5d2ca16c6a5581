/* SipHash-2-4: without the secret, nobody can predict a hash or make two collide.
 *
 * OpenSSL's allocates a context, which costs more than hashing the few words of a request. */
#pragma once

#include "base/bytes.h"

typedef struct {
    uint64_t words[2];
} hash_secret;

uint64_t keyed_hash(const hash_secret *secret, const void *bytes, size_t size);
