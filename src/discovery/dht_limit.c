#include "discovery/dht_limit.h"

#include "base/random.h"
#include "proto/krpc_id.h"

static const dht_rate PARTY_RATE = {100, DHT_LIMIT_PARTY_BURST};
static const dht_rate OVERALL_RATE = {4, DHT_LIMIT_OVERALL_BURST};

msec dht_rate_ready_at(dht_rate rate, msec busy_until)
{
    return busy_until == 0 ? 0 : busy_until - (rate.burst - 1) * rate.interval_ms;
}

bool dht_rate_take(dht_rate rate, msec *busy_until, msec now)
{
    if (now < dht_rate_ready_at(rate, *busy_until))
        return false;
    *busy_until = MAX(*busy_until, now) + rate.interval_ms;
    return true;
}

void dht_limit_init(dht_limit *l)
{
    memset(l, 0, sizeof *l);
    random_secret(&l->secret, sizeof l->secret);
}

bool dht_limit_admits(dht_limit *l, const endpoint *asker, msec now)
{
    endpoint party = krpc_party_of(asker);
    rng mixer = {l->secret ^ load_u64(party.ip)};
    mixer.state = rng_next(&mixer) ^ load_u64(party.ip + 8);
    mixer.state = rng_next(&mixer) ^ party.port;
    /* The party's own limit comes first, so that its flood does not use up everyone's. */
    return dht_rate_take(PARTY_RATE, &l->parties[rng_below(&mixer, DHT_LIMIT_SLOTS)], now) &&
           dht_rate_take(OVERALL_RATE, &l->overall, now);
}
