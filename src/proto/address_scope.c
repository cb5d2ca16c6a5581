#include "proto/address_scope.h"

#include "base/memory.h"

/* Each is told by its first 16 bits. */
static const struct {
    bool is_v4;
    uint16_t first, last;
    address_scope scope;
} RANGES[] = {
    {true, 0x0000, 0x00ff, SCOPE_NOWHERE},  /* 0/8 */
    {true, 0x0a00, 0x0aff, SCOPE_PRIVATE},  /* 10/8 */
    {true, 0x6440, 0x647f, SCOPE_PRIVATE},  /* 100.64/10 */
    {true, 0xa9fe, 0xa9fe, SCOPE_PRIVATE},  /* 169.254/16 */
    {true, 0xac10, 0xac1f, SCOPE_PRIVATE},  /* 172.16/12 */
    {true, 0xc0a8, 0xc0a8, SCOPE_PRIVATE},  /* 192.168/16 */
    {true, 0xe000, 0xffff, SCOPE_NOWHERE},  /* multicast and reserved */
    {false, 0x0000, 0x0000, SCOPE_NOWHERE}, /* :: and IPv4-compatible */
    {false, 0xfc00, 0xfdff, SCOPE_PRIVATE}, /* unique local */
    {false, 0xfe00, 0xfebf, SCOPE_NOWHERE}, /* reserved; link-local, useless without an interface */
    {false, 0xfec0, 0xfeff, SCOPE_PRIVATE}, /* site-local */
    {false, 0xff00, 0xffff, SCOPE_NOWHERE}, /* multicast */
};

address_scope address_scope_of(const endpoint *e)
{
    if (endpoint_is_loopback(e))
        return SCOPE_LOOPBACK;
    bool is_v4 = endpoint_is_v4(e);
    uint16_t top = load_u16(e->ip + (is_v4 ? ENDPOINT_V4_OFFSET : 0));
    for (size_t i = 0; i < COUNT_OF(RANGES); i++)
        if (RANGES[i].is_v4 == is_v4 && top >= RANGES[i].first && top <= RANGES[i].last)
            return RANGES[i].scope;
    return SCOPE_PUBLIC;
}

bool address_scope_is_public(const endpoint *e)
{
    return address_scope_of(e) == SCOPE_PUBLIC;
}
