/* The parts of the DHT that take the time as an argument and send nothing. */
#include "discovery/dht_limit.h"
#include "discovery/dht_store.h"
#include "discovery/dht_table.h"
#include "discovery/dht_votes.h"
#include "support/suite.h"

#define START (60 * MINUTE_MS)

static const node_id ZERO;

static endpoint host(uint8_t network, uint32_t number)
{
    uint8_t compact[] = {network, 18, (uint8_t)(number >> 8), (uint8_t)number, 0, 80};
    return endpoint_from_compact(compact, sizeof compact);
}

static endpoint public_host(uint32_t number)
{
    return host(198, number);
}

/* All of these fall in the farthest bucket from ZERO. */
static krpc_node far_node(uint8_t number)
{
    return (krpc_node){{{0x80, number}}, public_host(number)};
}

static bool holds(const dht_table *t, krpc_node node)
{
    krpc_node nearest;
    return dht_table_nearest(t, &node.id, NULL, &nearest, 1) == 1 &&
           node_id_equal(&nearest.id, &node.id) && endpoint_equal(&nearest.address, &node.address);
}

static dht_table *table_of_far_nodes(uint8_t count)
{
    dht_table *t = dht_table_new(&ZERO);
    for (uint8_t i = 0; i < count; i++) {
        krpc_node node = far_node(i);
        dht_table_answered(t, &node, START);
    }
    return t;
}

static void silence(dht_table *t, uint8_t number)
{
    endpoint address = public_host(number);
    dht_table_missed(t, &address);
    dht_table_missed(t, &address);
}

START_TEST(splitting_keeps_the_nearest_nodes_and_few_others)
{
    rng random = test_rng();
    dht_table *t = dht_table_new(&ZERO);
    krpc_node nodes[2000];
    for (uint32_t i = 0; i < 2000; i++) {
        nodes[i].address = host(10, i);
        rng_fill(&random, &nodes[i].id, NODE_ID_SIZE);
        dht_table_answered(t, &nodes[i], START);
    }
    ck_assert_uint_gt(dht_table_count(t), 56);
    ck_assert_uint_lt(dht_table_count(t), 96);
    krpc_node nearest[8];
    ck_assert_uint_eq(dht_table_nearest(t, &ZERO, NULL, nearest, 8), 8);
    size_t nearer = 0;
    for (size_t i = 0; i < 2000; i++)
        nearer += node_id_is_nearer(&ZERO, &nodes[i].id, &nearest[7].id);
    ck_assert_uint_eq(nearer, 7);

    node_id target;
    size_t refreshed = 0;
    while (dht_table_take_stale(t, START, &random, &target))
        ck_assert_uint_eq(node_id_shared_bits(&ZERO, &target), refreshed++);
    ck_assert_uint_gt(refreshed, 7);
    ck_assert(dht_table_take_stale(t, START + DHT_REFRESH_MS, &random, &target));

    endpoint stranger = public_host(1);
    ck_assert_uint_eq(dht_table_nearest(t, &ZERO, &stranger, nearest, 8), 0);
    dht_table_set_id(t, &(node_id){{0xff}});
    ck_assert_uint_lt(dht_table_count(t), 24);
    ck_assert_uint_ge(dht_table_count(t), 16);
    dht_table_free(t);
}

START_TEST(a_spare_replaces_a_node_that_falls_silent)
{
    dht_table *t = table_of_far_nodes(9);
    ck_assert(!holds(t, far_node(8)));
    silence(t, 3);
    ck_assert(holds(t, far_node(8)));
    ck_assert(!holds(t, far_node(3)));
    dht_table_free(t);
}

START_TEST(an_outage_loses_no_node)
{
    dht_table *t = table_of_far_nodes(1);
    endpoint doubtful;
    ck_assert(!dht_table_take_doubtful(t, START + DHT_REFRESH_MS - 1, &doubtful));
    ck_assert(dht_table_take_doubtful(t, START + DHT_REFRESH_MS, &doubtful));
    silence(t, 0);
    ck_assert_uint_eq(dht_table_count(t), 0);
    ck_assert(holds(t, far_node(0)));
    dht_table_free(t);
}

START_TEST(a_secure_id_displaces_one_that_is_not)
{
    dht_table *t = table_of_far_nodes(9);
    krpc_node node = {0};
    for (uint32_t i = 100; node.id.bytes[0] < 0x80; i++) {
        node.address = public_host(i);
        node_id_secure(&node.id, &node.address);
    }
    ck_assert(dht_table_queried(t, &node, START));
    dht_table_answered(t, &node, START);
    ck_assert(holds(t, node));
    ck_assert_uint_eq(dht_table_count(t), 8);
    dht_table_free(t);
}

START_TEST(an_address_gets_one_place_and_cannot_take_anothers_id)
{
    dht_table *t = table_of_far_nodes(1);
    krpc_node twin = {far_node(1).id, public_host(0)};
    twin.address.port++;
    dht_table_answered(t, &twin, START);
    dht_table_answered(t, &(krpc_node){far_node(0).id, public_host(2)}, START);
    ck_assert_uint_eq(dht_table_count(t), 1);
    ck_assert(holds(t, far_node(0)));
    dht_table_free(t);
}

START_TEST(a_token_is_for_one_address_one_hash_and_a_while)
{
    dht_store *s = dht_store_new();
    endpoint asker = public_host(1);
    endpoint other = public_host(2);
    uint8_t bytes[DHT_TOKEN_SIZE];
    span token = {bytes, sizeof bytes};
    dht_store_make_token(s, &ZERO, &asker, START - 1, bytes);
    ck_assert(dht_store_accepts_token(s, &ZERO, &asker, START - 1 + 10 * MINUTE_MS, token));
    ck_assert(!dht_store_accepts_token(s, &ZERO, &asker, START + 15 * MINUTE_MS, token));
    ck_assert(!dht_store_accepts_token(s, &ZERO, &other, START, token));
    ck_assert(!dht_store_accepts_token(s, &(node_id){{1}}, &asker, START, token));
    dht_store_free(s);
}

START_TEST(the_store_is_bounded_and_forgets)
{
    dht_store *s = dht_store_new();
    endpoint out[300];
    for (uint32_t i = 0; i < 300; i++) {
        endpoint peer = host(10, i);
        dht_store_add(s, &ZERO, &peer, START);
    }
    endpoint stranger = public_host(1);
    size_t kept = 0;
    for (int pass = 0; pass < 2; pass++) {
        for (uint32_t i = 1; i <= 3000; i++) {
            node_id hash = {{(uint8_t)i, (uint8_t)(i >> 8)}};
            stranger.port++;
            if (pass == 0)
                dht_store_add(s, &hash, &stranger, START + 1);
            else
                kept += dht_store_get(s, &hash, &stranger, START, out, 300);
        }
    }
    ck_assert_uint_eq(kept, DHT_STORE_SWARMS_MAX - 1);
    ck_assert_uint_eq(dht_store_get(s, &ZERO, NULL, START, out, 300), DHT_STORE_PEERS_MAX);
    ck_assert_uint_eq(dht_store_get(s, &ZERO, &stranger, START, out, 300), 0);
    ck_assert_uint_eq(dht_store_get(s, &ZERO, NULL, START + DHT_PEER_LIFE_MS, out, 300), 0);
    dht_store_sweep(s, START + DHT_PEER_LIFE_MS);
    ck_assert_uint_eq(dht_store_get(s, &ZERO, NULL, START, out, 300), 0);
    dht_store_free(s);
}

START_TEST(queries_are_limited_for_each_address_and_overall)
{
    static dht_limit limit;
    dht_limit_init(&limit);
    endpoint asker = public_host(0);
    size_t admitted = 0;
    for (; asker.port < 2000; asker.port++)
        admitted += dht_limit_admits(&limit, &asker, START);
    ck_assert_uint_eq(admitted, DHT_LIMIT_PARTY_BURST);
    for (uint32_t i = 1; i < 2000; i++) {
        endpoint other = public_host(i);
        admitted += dht_limit_admits(&limit, &other, START);
    }
    ck_assert_uint_eq(admitted, DHT_LIMIT_OVERALL_BURST);
    ck_assert(dht_limit_admits(&limit, &asker, START + SECOND_MS));
}

START_TEST(the_external_address_takes_several_public_voters)
{
    dht_votes votes = {0};
    endpoint claimed = public_host(500);
    for (uint32_t i = 0; i < 20; i++) {
        endpoint voters[] = {public_host(i % (DHT_VOTES_NEEDED - 1)), host(10, i)};
        dht_votes_cast(&votes, &voters[0], &claimed);
        dht_votes_cast(&votes, &voters[1], &claimed);
    }
    ck_assert_uint_eq(votes.agreed.port, 0);
    endpoint last = public_host(99);
    dht_votes_cast(&votes, &last, &claimed);
    ck_assert(endpoint_equal(&votes.agreed, &claimed));
}

void add_tests(TCase *tests)
{
    tcase_add_test(tests, splitting_keeps_the_nearest_nodes_and_few_others);
    tcase_add_test(tests, a_spare_replaces_a_node_that_falls_silent);
    tcase_add_test(tests, an_outage_loses_no_node);
    tcase_add_test(tests, a_secure_id_displaces_one_that_is_not);
    tcase_add_test(tests, an_address_gets_one_place_and_cannot_take_anothers_id);
    tcase_add_test(tests, a_token_is_for_one_address_one_hash_and_a_while);
    tcase_add_test(tests, the_store_is_bounded_and_forgets);
    tcase_add_test(tests, queries_are_limited_for_each_address_and_overall);
    tcase_add_test(tests, the_external_address_takes_several_public_voters);
}
