#include "support/suite.h"

#include "base/memory.h"
#include "proto/bencode.h"
#include "tracker/announce_query.h"
#include "tracker/announce_reply.h"
#include "tracker/udp_protocol.h"

#define NAMES "info_hash=aaaaaaaaaaaaaaaaaa%00%fF&peer_id=bbbbbbbbbbbbbbbbbbb+"

static const struct {
    const char *query;
    const char *fault;
} BAD_QUERIES[] = {
    {"", "info_hash is missing"},
    {"info_hash=short", "info_hash must"},
    {NAMES "&peer_id=bbbbbbbbbbbbbbbbbbb%4", "peer_id must"},
    {NAMES "&peer_id=bbbbbbbbbbbbbbbbbbb%zz", "peer_id must"},
    {NAMES, "port is missing"},
    {NAMES "&port=0", "port must"},
    {NAMES "&port=65536", "port must"},
    {NAMES "&port=1&left=-1", "left must"},
    {NAMES "&port=1&uploaded", "uploaded must"},
    {NAMES "&port=1&event=lunch", "event must"},
};

START_TEST(a_bad_query_is_refused_by_name)
{
    announce_query q;
    const char *fault = announce_query_parse(span_of_text(BAD_QUERIES[_i].query), &q);
    ck_assert(fault && strstr(fault, BAD_QUERIES[_i].fault) == fault);
}

START_TEST(the_habits_of_real_clients_are_accepted)
{
    announce_query q;
    ck_assert_ptr_null(announce_query_parse(
        span_of_text(NAMES "&port=1&left=18446744073709551615&event=paused&key=00C0FFEE&numwant=-1"
                           "&&supportcrypto=1&trackerid=x"),
        &q));
    ck_assert(q.asked.info_hash[19] == 0xff && q.asked.peer.id[19] == '+');
    ck_assert(q.asked.peer.left == INT64_MAX && q.asked.peer.key == 0xc0ffee);
    ck_assert(q.asked.event == TRACKER_EVENT_NONE && q.asked.wanted == 50 && q.compact);
}

START_TEST(the_longest_reply_fits)
{
    announce_answer *answer = memory_new(1, sizeof *answer);
    answer->v6.count = REGISTRY_WANTED_MAX;
    memset(answer->v6.compact, 0xee, sizeof answer->v6.compact);
    buffer out = buffer_make(ANNOUNCE_REPLY_BYTES_MAX);
    announce_reply_put(&out, answer, &(reply_form){.tracker_id = "x", .with_ids = true});
    ck_assert(!out.overflowed);
    bencode reply;
    ck_assert_int_eq(bencode_parse(buffer_span(&out), &reply, NULL), BT_OK);
    ck_assert_uint_gt(bencode_get(reply, "peers").raw.size, (size_t)REGISTRY_WANTED_MAX * 90);
    buffer_free(&out);
    free(answer);
}

START_TEST(a_connection_id_is_for_one_address_and_two_minutes)
{
    udp_protocol p = {.registry = registry_new(&(registry_settings){0}),
                      .now = 256 * MINUTE_MS - 1};
    endpoint sender, other;
    ck_assert(endpoint_from_ip("192.0.2.1", 1, &sender) &&
              endpoint_from_ip("192.0.2.2", 1, &other));
    uint8_t request[36] = {0}, reply[UDP_REPLY_BYTES_MAX];
    span packet = {request, sizeof request};
    store_u64(request, 0x41727101980);
    ck_assert_uint_eq(udp_protocol_answer(&p, &sender, packet, reply), 16);
    memcpy(request, reply + 8, 8);
    store_u32(request + 8, 2);

    ck_assert_uint_le(udp_protocol_answer(&p, &other, packet, reply), sizeof request);
    ck_assert_uint_eq(load_u32(reply), 3);
    const msec WAITS[] = {0, 2 * MINUTE_MS, 1, 254 * MINUTE_MS - 1};
    for (size_t i = 0; i < COUNT_OF(WAITS); i++) {
        p.now += WAITS[i];
        udp_protocol_answer(&p, &sender, packet, reply);
        ck_assert_uint_eq(load_u32(reply), i < 2 ? 2 : 3);
    }
    registry_free(p.registry);
}

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_bad_query_is_refused_by_name, 0, COUNT_OF(BAD_QUERIES));
    tcase_add_test(tests, the_habits_of_real_clients_are_accepted);
    tcase_add_test(tests, the_longest_reply_fits);
    tcase_add_test(tests, a_connection_id_is_for_one_address_and_two_minutes);
}
