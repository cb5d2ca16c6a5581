#include "proto/krpc_id.h"

enum {
    V6_NETWORK_SIZE = 8
};

#define CRC32C_POLYNOMIAL 0x82f63b78U
#define SECURE_BITS 0xfffff800U

bool node_id_equal(const node_id *a, const node_id *b)
{
    return memcmp(a->bytes, b->bytes, NODE_ID_SIZE) == 0;
}

bool node_id_is_nearer(const node_id *target, const node_id *a, const node_id *b)
{
    for (size_t i = 0; i < NODE_ID_SIZE; i++)
        if (a->bytes[i] != b->bytes[i])
            return (a->bytes[i] ^ target->bytes[i]) < (b->bytes[i] ^ target->bytes[i]);
    return false;
}

size_t node_id_shared_bits(const node_id *a, const node_id *b)
{
    for (size_t i = 0; i < NODE_ID_SIZE; i += 4) {
        uint32_t difference = load_u32(a->bytes + i) ^ load_u32(b->bytes + i);
        if (difference)
            return i * 8 + (size_t)__builtin_clz(difference);
    }
    return NODE_ID_BITS;
}

/* zlib has only the other CRC-32, and eight bytes need no table. */
static uint32_t crc32c(const uint8_t *bytes, size_t size)
{
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < size; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? CRC32C_POLYNOMIAL : 0);
    }
    return ~crc;
}

static uint32_t secure_prefix(const node_id *id, const endpoint *address)
{
    uint8_t masked[V6_NETWORK_SIZE];
    bool is_v4 = endpoint_is_v4(address);
    if (is_v4)
        store_u32(masked, load_u32(address->ip + ENDPOINT_V4_OFFSET) & 0x030f3fffU);
    else
        store_u64(masked, load_u64(address->ip) & 0x0103070f1f3f7fffU);
    masked[0] |= (uint8_t)(id->bytes[NODE_ID_SIZE - 1] << 5);
    return crc32c(masked, is_v4 ? 4 : sizeof masked) & SECURE_BITS;
}

void node_id_secure(node_id *id, const endpoint *address)
{
    store_u32(id->bytes, secure_prefix(id, address) | (load_u32(id->bytes) & ~SECURE_BITS));
}

bool node_id_is_secure(const node_id *id, const endpoint *address)
{
    return krpc_reach_of(address) != SCOPE_PUBLIC ||
           (load_u32(id->bytes) & SECURE_BITS) == secure_prefix(id, address);
}

address_scope krpc_reach_of(const endpoint *address)
{
    return address->port ? address_scope_of(address) : SCOPE_NOWHERE;
}

bool krpc_may_share(const endpoint *address, const endpoint *partner)
{
    address_scope reach = krpc_reach_of(address);
    return reach != SCOPE_NOWHERE && reach >= krpc_reach_of(partner);
}

endpoint krpc_party_of(const endpoint *address)
{
    endpoint party = *address;
    if (krpc_reach_of(address) != SCOPE_PUBLIC)
        return party;
    party.port = 0;
    if (!endpoint_is_v4(address))
        memset(party.ip + V6_NETWORK_SIZE, 0, sizeof party.ip - V6_NETWORK_SIZE);
    return party;
}

bool krpc_same_party(const endpoint *a, const endpoint *b)
{
    /* Settles nearly every pair without a look at the blocks. */
    if (endpoint_is_v4(a) ? !endpoint_same_ip(a, b) : memcmp(a->ip, b->ip, V6_NETWORK_SIZE) != 0)
        return false;
    endpoint first = krpc_party_of(a);
    endpoint second = krpc_party_of(b);
    return endpoint_equal(&first, &second);
}
