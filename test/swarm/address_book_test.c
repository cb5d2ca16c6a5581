#include "support/require.h"
#include "support/suite.h"
#include "swarm/address_book.h"

static endpoint at_port(unsigned port)
{
    endpoint address;
    REQUIRE(endpoint_from_ip("127.0.0.1", (uint16_t)port, &address));
    return address;
}

static void add(address_book *book, unsigned port, bool given)
{
    endpoint address = at_port(port);
    address_book_add(book, &address, given);
}

static void give_back(address_book *book, unsigned port, visit outcome, msec now)
{
    endpoint address = at_port(port);
    address_book_return(book, &address, outcome, false, DIAL_NONE, now);
}

/* The port, or 0. */
static unsigned take(address_book *book, msec now)
{
    endpoint address;
    msec due = NEVER;
    return address_book_take(book, false, now, &address, &(dial_way){0}, &due) ? address.port : 0;
}

/* Ends a visit to port 1, waits until it is due, takes it again, and returns the wait. */
static msec wait_after(address_book *book, visit outcome, msec *now)
{
    give_back(book, 1, outcome, *now);
    endpoint address;
    msec due = NEVER;
    ck_assert(!address_book_take(book, false, *now, &address, &(dial_way){0}, &due));
    ck_assert_uint_eq(take(book, due - 1), 0);
    ck_assert_uint_eq(take(book, due), 1);
    msec wait = due - *now;
    *now = due;
    return wait;
}

START_TEST(the_wait_doubles_up_to_a_limit_and_a_trade_resets_it)
{
    for (int given = 0; given < 2; given++) {
        address_book *book = address_book_new(test_rng().state);
        add(book, 1, given);
        msec now = 1;
        ck_assert_uint_eq(take(book, now), 1);
        for (int i = 0; i < 40; i++) {
            msec least = MIN((msec)500 << i, given ? 15 * SECOND_MS : 10 * MINUTE_MS);
            msec wait = wait_after(book, i % 2 ? VISIT_FAILED : VISIT_FRUITLESS, &now);
            ck_assert(wait >= least && wait <= least * 5 / 4);
        }
        ck_assert_int_lt(wait_after(book, VISIT_TRADED, &now), SECOND_MS);
        address_book_free(book);
    }
}
END_TEST

START_TEST(given_addresses_come_first_and_failed_ones_last_each_once)
{
    address_book *book = address_book_new(1);
    for (unsigned i = 0; i < 6; i++)
        add(book, 1 + i % 3, i == 2);
    give_back(book, 1, VISIT_FAILED, 1);
    for (int port = 3; port >= 0; port--)
        ck_assert_uint_eq(take(book, MINUTE_MS), port);
    address_book_free(book);
}
END_TEST

START_TEST(giving_an_address_ends_its_wait_but_hearing_of_it_again_does_not)
{
    address_book *book = address_book_new(1);
    add(book, 1, false);
    give_back(book, 1, VISIT_FAILED, 1);
    add(book, 1, false);
    ck_assert_uint_eq(take(book, 1), 0);
    add(book, 1, true);
    ck_assert_uint_eq(take(book, 1), 1);
    address_book_free(book);
}
END_TEST

START_TEST(a_connected_peer_is_not_dialled_nor_a_seed_when_we_seed)
{
    address_book *book = address_book_new(1);
    endpoint address = at_port(1);
    address_book_occupy(book, &address);
    ck_assert_uint_eq(take(book, 1), 0);
    address_book_return(book, &address, VISIT_TRADED, true, DIAL_NONE, 1);
    msec due = NEVER;
    ck_assert(!address_book_take(book, true, MINUTE_MS, &address, &(dial_way){0}, &due) &&
              due == NEVER);
    ck_assert_uint_eq(take(book, MINUTE_MS), 1);
    address_book_free(book);
}
END_TEST

START_TEST(forgetting_keeps_only_what_was_given_or_forbidden)
{
    address_book *book = address_book_new(1);
    for (unsigned port = 1; port <= 3; port++)
        add(book, port, port == 1);
    give_back(book, 2, VISIT_FORBIDDEN, 1);
    address_book_forget(book);
    give_back(book, 3, VISIT_TRADED, 1);
    add(book, 2, false);
    ck_assert_uint_eq(address_book_count(book), 1);
    ck_assert_uint_eq(take(book, MINUTE_MS), 1);
    ck_assert_uint_eq(take(book, MINUTE_MS), 0);
    address_book_free(book);
}
END_TEST

START_TEST(a_full_book_gives_up_only_addresses_that_failed)
{
    address_book *book = address_book_new(1);
    for (unsigned port = 1; port <= ADDRESS_BOOK_MAX + 100; port++)
        add(book, port, false);
    ck_assert_uint_eq(address_book_count(book), ADDRESS_BOOK_MAX);
    give_back(book, 1, VISIT_TRADED, 1);
    give_back(book, 2, VISIT_FAILED, 1);
    add(book, 5001, false);
    add(book, 5002, false);
    add(book, 5003, true);
    bool known[5004] = {0};
    for (unsigned port; (port = take(book, MINUTE_MS));)
        known[port] = true;
    ck_assert(known[1] && !known[2] && known[5001] && !known[5002] && known[5003]);
    address_book_free(book);
}
END_TEST

START_TEST(the_way_to_dial_is_remembered_and_a_call_from_the_peer_leaves_it)
{
    static const dial_way reported[] = {DIAL_NONE, DIAL_FALLBACK, DIAL_NONE, DIAL_USUAL};
    static const dial_way expected[] = {DIAL_USUAL, DIAL_FALLBACK, DIAL_FALLBACK, DIAL_USUAL};
    address_book *book = address_book_new(1);
    endpoint address = at_port(1);
    address_book_occupy(book, &address);
    for (msec i = 0; i < 4; i++) {
        address_book_return(book, &address, VISIT_TRADED, false, reported[i], i * MINUTE_MS);
        dial_way way;
        msec due = NEVER;
        REQUIRE(address_book_take(book, false, (i + 1) * MINUTE_MS, &address, &way, &due));
        ck_assert_int_eq(way, expected[i]);
    }
    address_book_free(book);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_way_to_dial_is_remembered_and_a_call_from_the_peer_leaves_it);
    tcase_add_test(tests, the_wait_doubles_up_to_a_limit_and_a_trade_resets_it);
    tcase_add_test(tests, given_addresses_come_first_and_failed_ones_last_each_once);
    tcase_add_test(tests, giving_an_address_ends_its_wait_but_hearing_of_it_again_does_not);
    tcase_add_test(tests, a_connected_peer_is_not_dialled_nor_a_seed_when_we_seed);
    tcase_add_test(tests, forgetting_keeps_only_what_was_given_or_forbidden);
    tcase_add_test(tests, a_full_book_gives_up_only_addresses_that_failed);
}
