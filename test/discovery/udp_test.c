/* The test plays a UDP tracker, packet by packet. */
#include "discovery/rig.h"

#include "proto/tracker_message.h"

#include <netinet/in.h>
#include <stdio.h>
#include <unistd.h>

typedef struct {
    uint8_t bytes[1500];
    ssize_t size;
    struct sockaddr_storage sender;
    socklen_t sender_size;
} packet;

static rig *r;
static int tracker;
static char url[128];

/* Returns false if the machine has no such loopback address. */
static bool open_tracker(int family)
{
    struct sockaddr_in v4 = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    struct sockaddr_in6 v6 = {.sin6_family = AF_INET6, .sin6_addr = IN6ADDR_LOOPBACK_INIT};
    struct sockaddr *address = family == AF_INET ? (struct sockaddr *)&v4 : (struct sockaddr *)&v6;
    socklen_t size = family == AF_INET ? sizeof v4 : sizeof v6;
    tracker = socket(family, SOCK_DGRAM | SOCK_NONBLOCK, 0);
    if (bind(tracker, address, size) != 0 || getsockname(tracker, address, &size) != 0)
        return false;
    endpoint where = socket_endpoint(address);
    char text[ENDPOINT_TEXT_SIZE];
    snprintf(url, sizeof url, "udp://%s/a?k=1#part", endpoint_format(&where, text));
    return true;
}

static void start(const binding *b)
{
    r = rig_open(b);
    rig_start(r, false, (const char *[]){url, NULL});
}

static void set_up(void)
{
    r = NULL;
    ck_assert(open_tracker(AF_INET));
}

static void tear_down(void)
{
    if (r)
        rig_close(r);
}

static bool take(packet *p)
{
    p->sender_size = sizeof p->sender;
    p->size = recvfrom(tracker, p->bytes, sizeof p->bytes, 0, (struct sockaddr *)&p->sender,
                       &p->sender_size);
    return p->size >= 0;
}

static packet expect_connect(void)
{
    packet p;
    RIG_UNTIL(r, take(&p));
    ck_assert_int_eq(p.size, 16);
    ck_assert_mem_eq(p.bytes, "\0\0\x04\x17\x27\x10\x19\x80\0\0\0\0", 12);
    return p;
}

static packet expect_announce(const char *connection_id, tracker_event event)
{
    packet p;
    RIG_UNTIL(r, take(&p));
    ck_assert_int_eq(p.size, 106);
    ck_assert_mem_eq(p.bytes, connection_id, 8);
    ck_assert_uint_eq(load_u32(p.bytes + 80), event);
    ck_assert_mem_eq(p.bytes + 98, "\2\6/a?k=1", 8);
    return p;
}

static void reply_from(int fd, const packet *to, uint32_t action, const char *rest, size_t size)
{
    uint8_t bytes[128];
    store_u32(bytes, action);
    memcpy(bytes + 4, to->bytes + 12, 4);
    memcpy(bytes + 8, rest, size);
    ck_assert_int_gt(
        sendto(fd, bytes, 8 + size, 0, (const struct sockaddr *)&to->sender, to->sender_size), 0);
}

static void grant(const char *connection_id)
{
    packet p = expect_connect();
    reply_from(tracker, &p, 0, connection_id, 8);
}

/* With an interval of 40 s and one peer. */
static void answer(const char *connection_id, tracker_event event)
{
    packet p = expect_announce(connection_id, event);
    reply_from(tracker, &p, 1, "\0\0\0\x28\0\0\0\2\0\0\0\3\x7f\1\1\1\1\1", 18);
}

START_TEST(a_connection_id_serves_for_a_minute)
{
    start(NULL);
    grant("first id");
    answer("first id", TRACKER_EVENT_STARTED);
    ck_assert_int_eq(rig_await(r, 0), 40000);
    ck_assert_str_eq(buffer_text(&r->heard), "127.1.1.1:257 ");
    ck_assert(rig_stats(r, 0).leechers == 2 && rig_stats(r, 0).seeders == 3);
    rig_advance(r, 40000);
    answer("first id", TRACKER_EVENT_NONE);
    rig_advance(r, rig_await(r, 0));
    grant("later id");
    answer("later id", TRACKER_EVENT_NONE);
}
END_TEST

START_TEST(a_quick_exit_still_tells_all_in_order)
{
    start(NULL);
    rig_step(r);
    r->progress.left = 0;
    announcer_complete(r->announcer);
    announcer_stop(r->announcer);
    grant("first id");
    answer("first id", TRACKER_EVENT_STARTED);
    answer("first id", TRACKER_EVENT_COMPLETED);
    answer("first id", TRACKER_EVENT_STOPPED);
    rig_stop(r);
}
END_TEST

START_TEST(lost_packets_are_sent_again)
{
    start(NULL);
    expect_connect();
    rig_advance(r, 1000);
    grant("first id");
    expect_announce("first id", TRACKER_EVENT_STARTED);
    ck_assert_int_eq(announcer_step(r->announcer, &r->progress, r->now), r->now + 3000);
    rig_advance(r, 3000);
    answer("first id", TRACKER_EVENT_STARTED);
    ck_assert_int_eq(rig_await(r, 0), 40000);
}
END_TEST

START_TEST(other_senders_transactions_and_junk_are_ignored)
{
    start(NULL);
    packet p = expect_connect();
    reply_from(socket(AF_INET, SOCK_DGRAM, 0), &p, 0, "stranger", 8);
    reply_from(tracker, &p, 0, "short", 5);
    reply_from(tracker, &p, 9, "whatever", 8);
    p.bytes[12] ^= 1;
    reply_from(tracker, &p, 0, "wrong id", 8);
    p.bytes[12] ^= 1;
    reply_from(tracker, &p, 0, "first id", 8);
    p = expect_announce("first id", TRACKER_EVENT_STARTED);
    p.bytes[12] ^= 1;
    reply_from(tracker, &p, 3, "not ours", 8);
    p.bytes[12] ^= 1;
    reply_from(tracker, &p, 3, "ours", 4);
    rig_await(r, 0);
    ck_assert_str_eq(rig_stats(r, 0).message, "ours");
}
END_TEST

START_TEST(a_refusal_makes_it_connect_anew)
{
    start(NULL);
    grant("first id");
    packet p = expect_announce("first id", TRACKER_EVENT_STARTED);
    reply_from(tracker, &p, 3, "bad id", 6);
    rig_advance(r, rig_await(r, 0));
    grant("later id");
    answer("later id", TRACKER_EVENT_STARTED);
}
END_TEST

START_TEST(a_closed_port_fails_at_once)
{
    /* A socket that is connected elsewhere refuses as a closed port does, and keeps the port. */
    packet self = {.sender_size = sizeof self.sender};
    getsockname(tracker, (struct sockaddr *)&self.sender, &self.sender_size);
    ck_assert_int_eq(connect(tracker, (struct sockaddr *)&self.sender, self.sender_size), 0);
    start(NULL);
    rig_await(r, 0);
    ck_assert_str_eq(rig_stats(r, 0).message, "cannot connect: Connection refused");
    announcer_stop(r->announcer);
    ck_assert(announcer_is_quiet(r->announcer));
}
END_TEST

START_TEST(peers_over_ipv6_are_ipv6)
{
    if (!open_tracker(AF_INET6)) {
        puts("skipped: this machine has no ::1");
        return;
    }
    start(NULL);
    grant("first id");
    packet p = expect_announce("first id", TRACKER_EVENT_STARTED);
    reply_from(tracker, &p, 1, (char[30]){[3] = 40, [27] = 1, [29] = 80}, 30);
    rig_await(r, 0);
    ck_assert_str_eq(buffer_text(&r->heard), "[::1]:80 ");
}
END_TEST

START_TEST(packets_leave_from_the_bound_address)
{
    binding b;
    ck_assert_int_eq(binding_parse("127.0.0.9", &b, NULL), BT_OK);
    start(&b);
    packet p = expect_connect();
    endpoint sender = socket_endpoint((struct sockaddr *)&p.sender);
    ck_assert(endpoint_same_ip(&sender, &b.address));
}
END_TEST

START_TEST(nothing_leaves_when_the_bound_interface_is_gone)
{
    start(&(binding){.interface = "gone0"});
    rig_await(r, 0);
    ck_assert_str_eq(rig_stats(r, 0).message, "cannot connect: No such device");
    ck_assert(!take(&(packet){0}));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, a_connection_id_serves_for_a_minute);
    tcase_add_test(tests, a_quick_exit_still_tells_all_in_order);
    tcase_add_test(tests, lost_packets_are_sent_again);
    tcase_add_test(tests, other_senders_transactions_and_junk_are_ignored);
    tcase_add_test(tests, a_refusal_makes_it_connect_anew);
    tcase_add_test(tests, a_closed_port_fails_at_once);
    tcase_add_test(tests, peers_over_ipv6_are_ipv6);
    tcase_add_test(tests, packets_leave_from_the_bound_address);
    tcase_add_test(tests, nothing_leaves_when_the_bound_interface_is_gone);
}
