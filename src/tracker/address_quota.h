/* Counts what each address has added to the registry. */
#pragma once

#include "tracker/hash_index.h"
#include "tracker/keyed_hash.h"

/* An IPv4 address or an IPv6 /64. */
typedef uint64_t quota_holder;

/* Loopback, and whatever has no known origin. It is never counted. */
#define QUOTA_EXEMPT ((quota_holder)0)

typedef enum {
    QUOTA_PEERS,
    QUOTA_TORRENTS,
    QUOTA_KINDS,
} quota_kind;

typedef struct {
    quota_holder holder;
    uint32_t used[QUOTA_KINDS];
} quota_account;

/* Zeros and a secret make an empty one. It holds only addresses that use something. */
typedef struct {
    hash_secret secret;
    hash_index index;
    quota_account *accounts;
    size_t capacity;
} address_quota;

void address_quota_free(address_quota *q);

/* `ip` is as in an endpoint. */
quota_holder address_quota_holder(const uint8_t ip[16]);

uint32_t address_quota_used(const address_quota *q, quota_holder holder, quota_kind kind);
void address_quota_charge(address_quota *q, quota_holder holder, quota_kind kind);
void address_quota_refund(address_quota *q, quota_holder holder, quota_kind kind);
