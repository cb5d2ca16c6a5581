/* Whole nodes on loopback, all on one reactor, and scripted ones that talk to them. */
#include "base/memory.h"
#include "discovery/dht.h"
#include "discovery/dht_socket.h"
#include "discovery/dht_state.h"
#include "support/require.h"
#include "support/suite.h"

#include <stdio.h>
#include <unistd.h>

enum {
    CROWD = 60
};

static const node_id HASH = {{0x12, 0x34}};
static reactor *loop;
static msec give_up_at;

static void open_loop(const char *ip)
{
    binding b;
    ck_assert_int_eq(binding_parse(ip, &b, NULL), BT_OK);
    ck_assert_int_eq(reactor_new(&b, &loop, NULL), BT_OK);
    give_up_at = clock_now() + 20 * SECOND_MS;
}

static void turn(void)
{
    REQUIRE(clock_now() < give_up_at);
    reactor_wait(loop, clock_now() + 5);
}

#define UNTIL(condition)                                                                           \
    while (!(condition))                                                                           \
    turn()

static endpoint address_at(uint16_t port)
{
    endpoint e = reactor_binding(loop)->address;
    e.port = port;
    return e;
}

/* A node of ours that announces the same port number that it has over UDP. */
typedef struct {
    dht *dht;
    dht_search *search;
    endpoint address;
    bool found[UINT16_MAX + 1]; /* by port */
} member;

/* A node that says what the test tells it to. */
typedef struct {
    int fd;
    endpoint address;
    uint8_t packet[2048];
    krpc_message heard;
} puppet;

static void puppet_open(puppet *p)
{
    uint16_t port = 0;
    const binding *b = reactor_binding(loop);
    p->fd = dht_socket_open(b, krpc_family_of(&b->address), &port);
    ck_assert_int_ge(p->fd, 0);
    p->address = address_at(port);
}

static void puppet_send(const puppet *p, const member *to, krpc_message *message)
{
    store_u16(message->sender.bytes, p->address.port);
    buffer packet = buffer_make(KRPC_PACKET_BYTES_MAX);
    ck_assert(krpc_write(&packet, message));
    ck_assert(dht_socket_send(p->fd, buffer_span(&packet), &(dht_route){.remote = to->address}));
    buffer_free(&packet);
}

static bool puppet_hears(puppet *p)
{
    dht_route route;
    ssize_t size = dht_socket_receive(p->fd, p->packet, sizeof p->packet, &route);
    return size > 0 && krpc_parse((span){p->packet, (size_t)size}, &p->heard);
}

/* Read-only, so the next packet must be the answer, and never a ping. */
static const krpc_message *puppet_ask(puppet *p, const member *to, krpc_message *query)
{
    query->read_only = true;
    query->transaction = span_of_text("any length");
    puppet_send(p, to, query);
    UNTIL(puppet_hears(p));
    ck_assert(span_is(p->heard.transaction, "any length"));
    return &p->heard;
}

static member *join(const endpoint *through, const char *state_path)
{
    puppet probe;
    puppet_open(&probe);
    close(probe.fd);
    char text[ENDPOINT_TEXT_SIZE];
    const char *hosts[] = {through ? endpoint_format(through, text) : NULL, NULL};
    dht_options options = {
        .port = probe.address.port, .bootstrap = hosts, .state_path = state_path};
    member *m = memory_new(1, sizeof *m);
    ck_assert_int_eq(dht_new(loop, &options, &m->dht, NULL), BT_OK);
    m->address = address_at(dht_port(m->dht));
    return m;
}

static void leave(member *m)
{
    dht_search_stop(m->search);
    dht_free(m->dht);
    free(m);
}

static void note_peers(void *context, const endpoint *peers, size_t count)
{
    member *m = context;
    for (size_t i = 0; i < count; i++)
        m->found[peers[i].port] = true;
}

static void search(member *m, bool starved)
{
    m->search = dht_search_start(m->dht, HASH.bytes, note_peers, m);
    dht_search_set_starved(m->search, starved);
}

static node_id id_of(const member *m)
{
    puppet p;
    puppet_open(&p);
    node_id id = puppet_ask(&p, m, &(krpc_message){.method = KRPC_PING})->sender;
    close(p.fd);
    return id;
}

START_TEST(an_announce_is_found_across_a_crowd_after_the_announcer_left)
{
    open_loop("127.0.0.1");
    member *crowd[CROWD];
    for (size_t i = 0; i < CROWD; i++) {
        crowd[i] = join(i ? &crowd[i / 2]->address : NULL, NULL);
        UNTIL(dht_node_count(crowd[i]->dht) >= MIN(i, 8));
    }
    member *seeder = crowd[CROWD - 1];
    uint16_t port = seeder->address.port;
    search(seeder, true);
    UNTIL(seeder->found[port]);
    leave(seeder);
    member *leecher = join(&crowd[0]->address, NULL);
    search(leecher, true);
    UNTIL(leecher->found[port]);
    leave(leecher);
    for (size_t i = 0; i < CROWD - 1; i++)
        leave(crowd[i]);
    reactor_free(loop);
}

START_TEST(two_nodes_find_each_other_whichever_searches_first)
{
    binding b;
    const char *ip = _i ? "::1" : "127.0.0.1";
    if (binding_parse(ip, &b, NULL) != BT_OK) {
        fprintf(stderr, "skipped: this machine has no %s\n", ip);
        return;
    }
    open_loop(ip);
    member *seeder = join(NULL, NULL);
    member *leecher = join(&seeder->address, NULL);
    search(leecher, true);
    UNTIL(leecher->found[leecher->address.port]);
    ck_assert(!leecher->found[seeder->address.port]);
    search(seeder, false);
    UNTIL(leecher->found[seeder->address.port] && seeder->found[leecher->address.port]);
    leave(seeder);
    leave(leecher);
    reactor_free(loop);
}

START_TEST(announces_need_a_token_and_may_imply_their_port)
{
    open_loop("127.0.0.1");
    member *m = join(NULL, NULL);
    search(m, false);
    puppet p;
    puppet_open(&p);
    krpc_message get = {.method = KRPC_GET_PEERS, .target = HASH};
    krpc_message announce = {.method = KRPC_ANNOUNCE_PEER, .target = HASH, .port = 7};
    announce.token = span_of_text("12345678");
    ck_assert_int_eq(puppet_ask(&p, m, &announce)->fault.code, KRPC_PROTOCOL_ERROR);

    const krpc_message *reply = puppet_ask(&p, m, &get);
    ck_assert(endpoint_equal(&reply->seen_as, &p.address));
    ck_assert_uint_eq(reply->peer_count, 1);
    ck_assert(endpoint_equal(&reply->peers[0], &m->address));
    announce.token = reply->token;
    announce.implied_port = true;
    ck_assert_int_eq(puppet_ask(&p, m, &announce)->kind, KRPC_REPLY);
    ck_assert(m->found[p.address.port] && !m->found[7]);
    ck_assert_uint_eq(puppet_ask(&p, m, &get)->peer_count, 2);
    ck_assert_uint_eq(dht_node_count(m->dht), 0);
    leave(m);
    reactor_free(loop);
}

START_TEST(an_answer_counts_only_from_the_node_asked_and_with_its_transaction)
{
    open_loop("127.0.0.1");
    member *m = join(NULL, NULL);
    puppet asked, other;
    puppet_open(&asked);
    puppet_open(&other);
    dht_add_node(m->dht, &asked.address);
    UNTIL(puppet_hears(&asked));
    krpc_message reply = {.kind = KRPC_REPLY, .transaction = asked.heard.transaction};
    puppet_send(&other, m, &reply);
    puppet_send(&asked, m,
                &(krpc_message){.kind = KRPC_REPLY, .transaction = span_of_text("abcd")});
    id_of(m);
    ck_assert_uint_eq(dht_node_count(m->dht), 0);
    puppet_send(&asked, m, &reply);
    UNTIL(dht_node_count(m->dht) == 1);
    leave(m);
    reactor_free(loop);
}

START_TEST(a_host_that_does_not_answer_is_tried_again)
{
    open_loop("127.0.0.1");
    puppet router;
    puppet_open(&router);
    member *m = join(&router.address, NULL);
    search(m, false);
    UNTIL(puppet_hears(&router));
    UNTIL(puppet_hears(&router));
    puppet_send(&router, m,
                &(krpc_message){.kind = KRPC_REPLY, .transaction = router.heard.transaction});
    UNTIL(puppet_hears(&router) && router.heard.method == KRPC_GET_PEERS);
    ck_assert(node_id_equal(&router.heard.target, &HASH));
    leave(m);
    reactor_free(loop);
}

START_TEST(a_silent_node_is_given_up_and_the_announce_goes_to_the_rest)
{
    open_loop("127.0.0.1");
    puppet mute;
    puppet_open(&mute);
    member *m = join(&mute.address, NULL);
    UNTIL(puppet_hears(&mute));
    puppet_send(&mute, m,
                &(krpc_message){.kind = KRPC_REPLY, .transaction = mute.heard.transaction});
    member *other = join(&m->address, NULL);
    UNTIL(dht_node_count(m->dht) == 2);
    search(m, false);
    UNTIL(dht_node_count(m->dht) == 1);
    krpc_message get = {.method = KRPC_GET_PEERS, .target = HASH};
    puppet p;
    puppet_open(&p);
    UNTIL(puppet_ask(&p, other, &get)->peer_count == 1);
    leave(other);
    leave(m);
    reactor_free(loop);
}

START_TEST(a_thousand_searches_take_turns_and_a_starved_one_goes_first)
{
    open_loop("127.0.0.1");
    puppet p;
    puppet_open(&p);
    member *m = join(&p.address, NULL);
    dht_search *searches[1000];
    for (size_t i = 0; i < COUNT_OF(searches); i++)
        searches[i] = dht_search_start(m->dht, (uint8_t[20]){0, i >> 8, i & 255}, note_peers, m);
    search(m, true);
    UNTIL(puppet_hears(&p));
    puppet_send(&p, m, &(krpc_message){.kind = KRPC_REPLY, .transaction = p.heard.transaction});
    UNTIL(puppet_hears(&p) && p.heard.method == KRPC_GET_PEERS);
    ck_assert(node_id_equal(&p.heard.target, &HASH));
    size_t lookups = 1;
    while (puppet_hears(&p))
        lookups += p.heard.method == KRPC_GET_PEERS;
    ck_assert_uint_le(lookups, 16);
    for (size_t i = 0; i < COUNT_OF(searches); i++)
        dht_search_stop(searches[i]);
    leave(m);
    reactor_free(loop);
}

START_TEST(a_taken_port_is_avoided_and_a_bad_host_is_named)
{
    open_loop("127.0.0.1");
    puppet p;
    puppet_open(&p);
    dht *d;
    bt_error error;
    ck_assert_int_eq(dht_new(loop, &(dht_options){.port = p.address.port}, &d, &error), BT_OK);
    ck_assert_uint_ne(dht_port(d), p.address.port);
    dht_free(d);
    dht_options options = {.bootstrap = (const char *[]){"no-port", NULL}};
    ck_assert_int_eq(dht_new(loop, &options, &d, &error), BT_INVALID);
    ck_assert_ptr_nonnull(strstr(error.message, "no-port"));
    reactor_free(loop);
}

START_TEST(nodes_and_id_are_remembered_but_an_id_is_never_shared)
{
    open_loop("127.0.0.1");
    const char *path = test_path("new/folder/dht");
    leave(join(NULL, path));
    ck_assert_int_ne(access(test_path("new"), F_OK), 0);

    member *other = join(NULL, NULL);
    member *m = join(&other->address, path);
    UNTIL(dht_node_count(m->dht) == 1);
    node_id first = id_of(m);
    leave(m);
    m = join(NULL, path);
    member *twin = join(NULL, path);
    UNTIL(dht_node_count(m->dht) > 0 && dht_node_count(twin->dht) > 0);
    node_id again = id_of(m);
    node_id twins = id_of(twin);
    ck_assert(node_id_equal(&again, &first));
    ck_assert(!node_id_equal(&twins, &first));
    leave(twin);
    leave(m);
    leave(other);
    reactor_free(loop);
}

START_TEST(a_damaged_or_unwritable_state_does_no_harm)
{
    open_loop("127.0.0.1");
    test_write_file(test_path("dht"), span_of_text("d7:versioni1e2:id3:"));
    member *other = join(NULL, test_path("dht/below a file"));
    member *m = join(&other->address, test_path("dht"));
    UNTIL(dht_node_count(m->dht) == 1 && dht_node_count(other->dht) == 1);
    leave(other);
    leave(m);
    buffer bytes = test_read_file(test_path("dht"));
    dht_state state;
    ck_assert_ptr_null(dht_state_parse(buffer_span(&bytes), &state));
    ck_assert_uint_eq(state.families[KRPC_V4].count, 1);
    bytes.data[bytes.size - 3] = '2';
    ck_assert_str_eq(dht_state_parse(buffer_span(&bytes), &state), "it is of an unknown version");
    buffer_free(&bytes);
    reactor_free(loop);
}

void add_tests(TCase *tests)
{
    tcase_add_test(tests, an_announce_is_found_across_a_crowd_after_the_announcer_left);
    tcase_add_loop_test(tests, two_nodes_find_each_other_whichever_searches_first, 0, 2);
    tcase_add_test(tests, announces_need_a_token_and_may_imply_their_port);
    tcase_add_test(tests, an_answer_counts_only_from_the_node_asked_and_with_its_transaction);
    tcase_add_test(tests, a_host_that_does_not_answer_is_tried_again);
    tcase_add_test(tests, a_silent_node_is_given_up_and_the_announce_goes_to_the_rest);
    tcase_add_test(tests, a_thousand_searches_take_turns_and_a_starved_one_goes_first);
    tcase_add_test(tests, a_taken_port_is_avoided_and_a_bad_host_is_named);
    tcase_add_test(tests, nodes_and_id_are_remembered_but_an_id_is_never_shared);
    tcase_add_test(tests, a_damaged_or_unwritable_state_does_no_harm);
}
