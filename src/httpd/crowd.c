#include "httpd/crowd.h"

#include "base/memory.h"
#include "base/random.h"

enum {
    SLOT_BITS = 16,
    UNCOUNTED = -1,
};

/* Addresses that share a slot share its allowance. The secret keeps anyone from choosing whose. */
struct crowd {
    unsigned address_max;
    endpoint *exempt;
    size_t exempt_count;
    uint64_t secret;
    uint32_t counts[1 << SLOT_BITS];
};

crowd *crowd_new(unsigned address_max, const endpoint *exempt, size_t exempt_count)
{
    crowd *c = memory_new(1, sizeof *c);
    c->address_max = address_max;
    c->exempt = exempt_count ? memory_copy(exempt, exempt_count * sizeof *exempt) : NULL;
    c->exempt_count = exempt_count;
    random_secret(&c->secret, sizeof c->secret);
    return c;
}

void crowd_free(crowd *c)
{
    free(c->exempt);
    free(c);
}

static int slot_of(const crowd *c, const endpoint *caller)
{
    if (endpoint_is_loopback(caller))
        return UNCOUNTED;
    for (size_t i = 0; i < c->exempt_count; i++) {
        if (endpoint_same_ip(caller, &c->exempt[i]))
            return UNCOUNTED;
    }
    rng mixer = {endpoint_network(caller) ^ c->secret};
    return (int)(rng_next(&mixer) >> (64 - SLOT_BITS));
}

bool crowd_has_room(const crowd *c, const endpoint *caller)
{
    int slot = slot_of(c, caller);
    return slot == UNCOUNTED || c->counts[slot] < c->address_max;
}

void crowd_enter(crowd *c, const endpoint *caller)
{
    int slot = slot_of(c, caller);
    if (slot != UNCOUNTED)
        c->counts[slot]++;
}

void crowd_leave(crowd *c, const endpoint *caller)
{
    int slot = slot_of(c, caller);
    if (slot != UNCOUNTED)
        c->counts[slot]--;
}
