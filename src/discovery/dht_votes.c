#include "discovery/dht_votes.h"

#include "proto/krpc.h"

void dht_votes_cast(dht_votes *v, const endpoint *voter, const endpoint *address)
{
    if (krpc_reach_of(voter) != SCOPE_PUBLIC || krpc_reach_of(address) != SCOPE_PUBLIC ||
        krpc_family_of(voter) != krpc_family_of(address))
        return;
    size_t count = MIN(v->cast, DHT_VOTES_MAX);
    size_t at = 0;
    while (at < count && !krpc_same_party(&v->votes[at].voter, voter))
        at++;
    if (at == count)
        at = v->cast++ % DHT_VOTES_MAX;
    v->votes[at].voter = *voter;
    v->votes[at].address = *address;

    count = MIN(v->cast, DHT_VOTES_MAX);
    size_t ayes = 0;
    for (size_t i = 0; i < count; i++)
        ayes += endpoint_same_ip(&v->votes[i].address, address);
    if (ayes >= DHT_VOTES_NEEDED && ayes * 3 >= count * 2)
        v->agreed = *address;
}
