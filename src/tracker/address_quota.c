#include "tracker/address_quota.h"

#include "base/memory.h"
#include "proto/endpoint.h"

void address_quota_free(address_quota *q)
{
    hash_index_free(&q->index);
    free(q->accounts);
}

quota_holder address_quota_holder(const uint8_t ip[16])
{
    endpoint e = {0};
    memcpy(e.ip, ip, sizeof e.ip);
    return endpoint_is_loopback(&e) ? QUOTA_EXEMPT : endpoint_network(&e);
}

static uint32_t hash_of(const address_quota *q, quota_holder holder)
{
    return (uint32_t)keyed_hash(&q->secret, &holder, sizeof holder);
}

static uint32_t find(const address_quota *q, quota_holder holder)
{
    uint32_t hash = hash_of(q, holder);
    for (uint32_t probe = 0;;) {
        uint32_t at = hash_index_next(&q->index, hash, &probe);
        if (at == NOWHERE || q->accounts[at].holder == holder)
            return at;
    }
}

uint32_t address_quota_used(const address_quota *q, quota_holder holder, quota_kind kind)
{
    uint32_t at = find(q, holder);
    return at == NOWHERE ? 0 : q->accounts[at].used[kind];
}

void address_quota_charge(address_quota *q, quota_holder holder, quota_kind kind)
{
    if (holder == QUOTA_EXEMPT)
        return;
    uint32_t at = find(q, holder);
    if (at == NOWHERE) {
        at = q->index.count;
        q->accounts = memory_grow(q->accounts, &q->capacity, (size_t)at + 1, sizeof *q->accounts);
        q->accounts[at] = (quota_account){.holder = holder};
        hash_index_add(&q->index, hash_of(q, holder), at);
    }
    q->accounts[at].used[kind]++;
}

void address_quota_refund(address_quota *q, quota_holder holder, quota_kind kind)
{
    if (holder == QUOTA_EXEMPT)
        return;
    uint32_t at = find(q, holder);
    quota_account *account = &q->accounts[at];
    account->used[kind]--;
    if (account->used[QUOTA_PEERS] > 0 || account->used[QUOTA_TORRENTS] > 0)
        return;
    hash_index_remove(&q->index, hash_of(q, holder), at);
    uint32_t last = q->index.count;
    if (at != last) {
        *account = q->accounts[last];
        hash_index_move(&q->index, hash_of(q, account->holder), last, at);
    }
}
