#include "proto/address_scope.h"

#include "base/memory.h"

/* Each is told by its first 16 bits. */
static const struct {
    bool is_v4;
    uint16_t first, last;
} LOCAL_RANGES[] = {
    {true, 0x0000, 0x00ff},  /* 0/8 */
    {true, 0x0a00, 0x0aff},  /* 10/8 */
    {true, 0x6440, 0x647f},  /* 100.64/10 */
    {true, 0x7f00, 0x7fff},  /* 127/8 */
    {true, 0xa9fe, 0xa9fe},  /* 169.254/16 */
    {true, 0xac10, 0xac1f},  /* 172.16/12 */
    {true, 0xc0a8, 0xc0a8},  /* 192.168/16 */
    {true, 0xe000, 0xffff},  /* multicast and reserved */
    {false, 0x0000, 0x0000}, /* :: and ::1 */
    {false, 0xfc00, 0xffff}, /* unique local, link-local and multicast */
};

bool address_scope_is_public(const endpoint *e)
{
    bool is_v4 = endpoint_is_v4(e);
    uint16_t top = load_u16(e->ip + (is_v4 ? 12 : 0));
    for (size_t i = 0; i < COUNT_OF(LOCAL_RANGES); i++)
        if (LOCAL_RANGES[i].is_v4 == is_v4 && top >= LOCAL_RANGES[i].first &&
            top <= LOCAL_RANGES[i].last)
            return false;
    return true;
}
