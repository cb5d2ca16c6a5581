#include "support/require.h"
#include "support/suite.h"
#include "swarm/ledger.h"

#include <stdio.h>

typedef struct {
    endpoint address;
    bool incoming;
    uint8_t id[WIRE_ID_SIZE];
} caller;

static caller dialled(const char *ip, unsigned port, unsigned id)
{
    caller c = {0};
    REQUIRE(endpoint_from_ip(ip, (uint16_t)port, &c.address));
    snprintf((char *)c.id, sizeof c.id, "-TR3000-%u", id);
    return c;
}

static caller incoming(const char *ip, unsigned port, unsigned id)
{
    caller c = dialled(ip, port, id);
    c.incoming = true;
    return c;
}

static uint32_t visit(ledger *l, caller c, uint64_t downloaded, bool banned)
{
    account *a = ledger_open(l, &c.address, c.incoming, c.id);
    uint32_t number = a->number;
    a->banned = banned;
    ledger_close(l, number, downloaded, 0);
    return number;
}

static bool bans(const ledger *l, caller c)
{
    return ledger_bans(l, &c.address, c.incoming, c.id);
}

START_TEST(a_returning_peer_keeps_its_account_and_one_that_traded_nothing_has_none)
{
    ledger l = {0};
    uint32_t number = visit(&l, incoming("192.0.2.1", 40000, 1), 10, false);
    ck_assert_uint_eq(visit(&l, dialled("192.0.2.1", 6881, 1), 20, false), number);
    ck_assert_uint_eq(visit(&l, dialled("192.0.2.1", 6881, 2), 30, false), number);
    ck_assert_ptr_null(ledger_find(&l, visit(&l, dialled("192.0.2.2", 6881, 2), 0, false)));
    const account *a = ledger_find(&l, number);
    ck_assert(a->downloaded == 60 && a->address.port == 6881 && !a->incoming);
    ck_assert_str_eq(a->client, "Transmission 3.0.0");
    ledger_free(&l);
}
END_TEST

START_TEST(a_ban_follows_the_id_or_the_port_and_spares_neighbours)
{
    ledger l = {0};
    visit(&l, dialled("192.0.2.1", 6881, 1), 0, true);
    ck_assert(bans(&l, incoming("192.0.2.1", 40000, 1)));
    ck_assert(bans(&l, dialled("192.0.2.1", 6881, 2)));
    ck_assert(!bans(&l, dialled("192.0.2.1", 6882, 2)));
    ck_assert(!bans(&l, dialled("192.0.2.2", 6881, 1)));
    ledger_free(&l);
}
END_TEST

START_TEST(three_bans_cover_an_address_unless_it_is_loopback)
{
    ledger l = {0};
    for (unsigned id = 1; id <= 3; id++) {
        ck_assert(!bans(&l, incoming("192.0.2.1", 9, 9)));
        visit(&l, incoming("192.0.2.1", id, id), 1, true);
        visit(&l, incoming("127.0.0.1", id, id), 1, true);
    }
    ck_assert(bans(&l, incoming("192.0.2.1", 9, 9)));
    ck_assert(!bans(&l, incoming("127.0.0.1", 9, 9)));
    ledger_free(&l);
}
END_TEST

START_TEST(a_full_ledger_keeps_bans_connections_and_the_largest_accounts)
{
    ledger l = {0};
    caller stayer = dialled("192.0.2.1", 1, 1);
    uint32_t connected = ledger_open(&l, &stayer.address, false, stayer.id)->number;
    uint32_t banned = visit(&l, dialled("192.0.2.2", 1, 1), 0, true);
    uint32_t large = visit(&l, dialled("192.0.2.3", 1, 1), 1000, false);
    for (unsigned i = 1; i <= 2 * LEDGER_MAX; i++)
        visit(&l, dialled("192.0.2.4", i, i), 1, false);
    ck_assert_uint_eq(l.count, LEDGER_MAX + 1);
    ck_assert(ledger_find(&l, connected) && ledger_find(&l, banned) && ledger_find(&l, large));
    ledger_free(&l);
}
END_TEST

START_TEST(a_ledger_full_of_bans_drops_the_oldest)
{
    ledger l = {0};
    for (unsigned i = 1; i <= LEDGER_MAX + 10; i++)
        visit(&l, dialled("127.0.0.1", i, i), 1, true);
    for (unsigned i = 1; i <= LEDGER_MAX + 10; i++)
        REQUIRE(bans(&l, dialled("127.0.0.1", i, i)) == (i > 10));
    ledger_free(&l);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_returning_peer_keeps_its_account_and_one_that_traded_nothing_has_none);
    tcase_add_test(tests, a_ban_follows_the_id_or_the_port_and_spares_neighbours);
    tcase_add_test(tests, three_bans_cover_an_address_unless_it_is_loopback);
    tcase_add_test(tests, a_full_ledger_keeps_bans_connections_and_the_largest_accounts);
    tcase_add_test(tests, a_ledger_full_of_bans_drops_the_oldest);
}
