#include "base/memory.h"
#include "base/text.h"
#include "proto/krpc.h"
#include "support/suite.h"

#define ID "2:id20:abcdefghij0123456789"
#define HASH "20:mnopqrstuvwxyz123456"
#define QUERY(arguments, method) "d1:ad" arguments "e1:q" method "1:t2:aa1:y1:qe"

static endpoint at(const char *ip)
{
    endpoint e;
    ck_assert(endpoint_from_ip(ip, 6881, &e));
    return e;
}

static const char *const SOUND[] = {
    QUERY(ID, "4:ping"),
    QUERY(ID "6:target" HASH "4:wantl2:n42:n6e", "9:find_node"),
    QUERY(ID "9:info_hash" HASH, "9:get_peers2:roi1e"),
    QUERY(ID "12:implied_porti1e9:info_hash" HASH "4:porti6881e5:token2:ok", "13:announce_peer"),
    "d2:ip6:abcdef1:rd" ID "5:nodes26:abcdefghij0123456789axje.u6:nodes60:5:token2:ok"
    "6:valuesl6:axje.u18:0123456789abcdefghee1:t9:very long1:y1:re",
    "d1:eli201e0:e1:t2:aa1:y1:ee",
};

START_TEST(a_message_is_written_as_it_was_read)
{
    krpc_message m;
    ck_assert(krpc_parse(span_of_text(SOUND[_i]), &m));
    buffer out = buffer_make(KRPC_PACKET_BYTES_MAX);
    ck_assert(krpc_write(&out, &m));
    ck_assert_str_eq(buffer_text(&out), SOUND[_i]);
    buffer_free(&out);
}

static const struct {
    const char *packet;
    int code; /* -1 for no answer at all */
} ODD[] = {
    {"", -1},
    {"le", -1},
    {"d1:y1:qe", -1},
    {"d1:t2:aa1:y1:xe", -1},
    {"d1:rd2:id1:xe1:t2:aa1:y1:re", -1},
    {QUERY("2:id1:x", "4:ping"), KRPC_PROTOCOL_ERROR},
    {QUERY(ID, "9:get_peers"), KRPC_PROTOCOL_ERROR},
    {QUERY(ID "9:info_hash" HASH "4:porti65537e", "13:announce_peer"), KRPC_PROTOCOL_ERROR},
    {QUERY(ID, "4:vote"), KRPC_METHOD_UNKNOWN},
    {QUERY(ID "6:target" HASH, "3:get"), 0},
};

START_TEST(an_odd_packet_earns_the_right_error)
{
    krpc_message m;
    ck_assert_int_eq(krpc_parse(span_of_text(ODD[_i].packet), &m) ? m.fault.code : -1,
                     ODD[_i].code);
}

START_TEST(peers_are_left_off_to_fit_the_packet)
{
    krpc_message m = {.kind = KRPC_REPLY, .transaction = span_of_text("aa")};
    for (; m.peer_count < KRPC_PEERS_MAX; m.peer_count++)
        m.peers[m.peer_count] = at(m.peer_count % 2 ? "192.0.2.1" : "2001:db8::1");
    buffer out = buffer_make(KRPC_PACKET_BYTES_MAX);
    ck_assert(krpc_write(&out, &m));
    ck_assert_uint_le(out.size, 1024);
    ck_assert_uint_gt(out.size, 1024 - 21);
    ck_assert(krpc_parse(buffer_span(&out), &m));
    ck_assert_uint_gt(m.peer_count, 60);
    buffer_free(&out);
}

static const char *const BEP_42_VECTORS[][2] = {
    {"124.31.75.21", "5fbfbff10c5d6a4ec8a88e4c6ab4c28b95eee401"},
    {"21.75.31.124", "5a3ce9c14e7a08645677bbd1cfe7d8f956d53256"},
    {"65.23.51.170", "a5d43220bc8f112a3d426c84764f8c2a1150e616"},
    {"84.124.73.14", "1b0321dd1bb1fe518101ceef99462b947a01ff41"},
    {"43.213.53.83", "e56f6cbf5b7c4be0237986d5243b87aa6d51305a"},
};

START_TEST(secure_ids_match_the_published_vectors)
{
    endpoint address = at(BEP_42_VECTORS[_i][0]);
    node_id expected;
    ck_assert(text_from_hex(expected.bytes, NODE_ID_SIZE, span_of_text(BEP_42_VECTORS[_i][1])));
    ck_assert(node_id_is_secure(&expected, &address));
    node_id id = expected;
    id.bytes[2] ^= 0x08;
    ck_assert(!node_id_is_secure(&id, &address));
    id.bytes[0] = id.bytes[1] = 0;
    node_id_secure(&id, &address);
    ck_assert(node_id_equal(&id, &expected));
}

static const struct {
    const char *address, *partner;
    bool shared;
} SHARING[] = {
    {"192.0.2.1", "127.0.0.1", true},    {"127.0.0.2", "127.0.0.1", true},
    {"10.0.0.1", "192.168.0.1", true},   {"172.32.0.1", "192.0.2.1", true},
    {"127.0.0.1", "10.0.0.1", false},    {"172.31.0.1", "192.0.2.1", false},
    {"169.254.0.1", "192.0.2.1", false}, {"100.64.0.1", "192.0.2.1", false},
    {"::1", "2001:db8::1", false},       {"fd00::1", "2001:db8::1", false},
    {"fe80::1", "::1", false},           {"224.0.0.1", "127.0.0.1", false},
};

START_TEST(an_address_is_not_shared_beyond_its_reach)
{
    endpoint address = at(SHARING[_i].address);
    endpoint partner = at(SHARING[_i].partner);
    ck_assert_int_eq(krpc_may_share(&address, &partner), SHARING[_i].shared);
}

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_message_is_written_as_it_was_read, 0, COUNT_OF(SOUND));
    tcase_add_loop_test(tests, an_odd_packet_earns_the_right_error, 0, COUNT_OF(ODD));
    tcase_add_test(tests, peers_are_left_off_to_fit_the_packet);
    tcase_add_loop_test(tests, secure_ids_match_the_published_vectors, 0, COUNT_OF(BEP_42_VECTORS));
    tcase_add_loop_test(tests, an_address_is_not_shared_beyond_its_reach, 0, COUNT_OF(SHARING));
}
