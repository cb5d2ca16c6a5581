#include "proto/krpc_id.h"

#include "base/memory.h"

enum {
    V4_OFFSET = 12,
    V6_NETWORK_SIZE = 8,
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
        store_u32(masked, load_u32(address->ip + V4_OFFSET) & 0x030f3fffU);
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
    return krpc_reach_of(address) != KRPC_PUBLIC ||
           (load_u32(id->bytes) & SECURE_BITS) == secure_prefix(id, address);
}

krpc_reach krpc_reach_of(const endpoint *address)
{
    static const struct {
        bool is_v4;
        uint32_t prefix;
        int bits;
        krpc_reach reach;
    } BLOCKS[] = {
        {true, 0x0a000000, 8, KRPC_PRIVATE},   /* 10/8 */
        {true, 0x64400000, 10, KRPC_PRIVATE},  /* 100.64/10 */
        {true, 0xa9fe0000, 16, KRPC_PRIVATE},  /* 169.254/16 */
        {true, 0xac100000, 12, KRPC_PRIVATE},  /* 172.16/12 */
        {true, 0xc0a80000, 16, KRPC_PRIVATE},  /* 192.168/16 */
        {false, 0x00000000, 32, KRPC_NOWHERE}, /* IPv4-compatible */
        {false, 0xfc000000, 7, KRPC_PRIVATE},  /* unique local */
        {false, 0xfe800000, 10, KRPC_NOWHERE}, /* link-local: useless without its interface */
        {false, 0xfec00000, 10, KRPC_PRIVATE}, /* site-local */
    };
    if (!endpoint_is_dialable(address))
        return KRPC_NOWHERE;
    if (endpoint_is_loopback(address))
        return KRPC_LOOPBACK;
    bool is_v4 = endpoint_is_v4(address);
    uint32_t top = load_u32(address->ip + (is_v4 ? V4_OFFSET : 0));
    for (size_t i = 0; i < COUNT_OF(BLOCKS); i++)
        if (BLOCKS[i].is_v4 == is_v4 && (top ^ BLOCKS[i].prefix) >> (32 - BLOCKS[i].bits) == 0)
            return BLOCKS[i].reach;
    return KRPC_PUBLIC;
}

bool krpc_may_share(const endpoint *address, const endpoint *partner)
{
    krpc_reach reach = krpc_reach_of(address);
    return reach != KRPC_NOWHERE && reach >= krpc_reach_of(partner);
}

endpoint krpc_party_of(const endpoint *address)
{
    endpoint party = *address;
    if (krpc_reach_of(address) != KRPC_PUBLIC)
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
