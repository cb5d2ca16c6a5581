#include "swarm/ledger.h"

#include "base/memory.h"
#include "proto/client_name.h"

#define BANS_PER_IP_MAX 3

void ledger_free(ledger *l)
{
    free(l->accounts);
}

static bool belongs_to(const account *a, const endpoint *address, bool incoming, const uint8_t *id)
{
    if (!endpoint_same_ip(&a->address, address))
        return false;
    return memcmp(a->id, id, WIRE_ID_SIZE) == 0 ||
           (!incoming && !a->incoming && a->address.port == address->port);
}

bool ledger_bans(const ledger *l, const endpoint *address, bool incoming, const uint8_t *id)
{
    size_t bans = 0;
    for (size_t i = 0; i < l->count; i++) {
        const account *a = &l->accounts[i];
        if (a->banned && belongs_to(a, address, incoming, id))
            return true;
        bans += a->banned && !a->is_web_seed && endpoint_same_ip(&a->address, address);
    }
    return bans >= BANS_PER_IP_MAX && !endpoint_is_loopback(address);
}

account *ledger_open(ledger *l, const endpoint *address, bool incoming, const uint8_t *id)
{
    size_t i = 0;
    while (i < l->count && !belongs_to(&l->accounts[i], address, incoming, id))
        i++;
    if (i == l->count) {
        l->accounts = memory_grow(l->accounts, &l->capacity, ++l->count, sizeof(account));
        l->accounts[i] = (account){.number = ++l->last_number, .incoming = true};
        client_name_from_id(id, l->accounts[i].client);
    }
    account *a = &l->accounts[i];
    if (a->incoming) {
        a->address = *address;
        a->incoming = incoming;
        endpoint_format(address, a->name);
    }
    memcpy(a->id, id, WIRE_ID_SIZE);
    a->connections++;
    return a;
}

account *ledger_find(ledger *l, uint32_t number)
{
    for (size_t i = 0; i < l->count; i++)
        if (l->accounts[i].number == number)
            return &l->accounts[i];
    return NULL;
}

/* How much would be lost with the account. */
static uint64_t weight(const account *a)
{
    return a->banned ? UINT64_MAX : a->downloaded + a->uploaded;
}

static bool is_lighter(const account *a, const account *b)
{
    return weight(a) != weight(b) ? weight(a) < weight(b) : a->number < b->number;
}

void ledger_close(ledger *l, uint32_t number, uint64_t downloaded, uint64_t uploaded)
{
    account *closed = ledger_find(l, number);
    closed->connections--;
    closed->downloaded += downloaded;
    closed->uploaded += uploaded;

    account *lightest = NULL;
    size_t departed = 0;
    for (account *a = l->accounts; a < l->accounts + l->count; a++) {
        departed += a->connections == 0;
        if (a->connections == 0 && (!lightest || is_lighter(a, lightest)))
            lightest = a;
    }
    if (lightest && (weight(lightest) == 0 || departed > LEDGER_MAX))
        *lightest = l->accounts[--l->count];
}
