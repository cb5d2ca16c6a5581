/* Whole swarms in one process: who connects to whom, and what gets traded. */
#include "base/memory.h"
#include "discovery/mock_tracker.h"
#include "session/scripted_peer.h"

#include <netinet/in.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    PIECES = 64
};

static test_torrent torrent;
static node *a, *b;

static void set_up(void)
{
    torrent = test_torrent_build(
        (torrent_recipe){.length = PIECES * 32 * KIB - 777, .piece_length = 32 * KIB});
    a = node_start();
    b = node_start();
}

static void tear_down(void)
{
    node_stop(a);
    node_stop(b);
    test_torrent_free(&torrent);
}

START_TEST(leechers_found_through_a_tracker_all_finish)
{
    mock_tracker *tracker = mock_tracker_start(0);
    test_torrent tracked = test_torrent_build(
        (torrent_recipe){.length = 3 * MIB + 5, .tracker = mock_tracker_url(tracker)});
    node *nodes[] = {node_start(), node_start(), node_start()};
    endpoint all[] = {node_endpoint(a), node_endpoint(nodes[0]), node_endpoint(nodes[1]),
                      node_endpoint(nodes[2])};
    share_seed(a, &tracked);
    AWAIT(a, mock_tracker_count(tracker) == 1);
    mock_tracker_answer_peers(tracker, 1800, all, COUNT_OF(all));
    share leechers[COUNT_OF(nodes)];
    for (size_t i = 0; i < COUNT_OF(nodes); i++)
        leechers[i] = share_add(nodes[i], &tracked, (share_plan){.options.strategy = i});
    for (size_t i = 0; i < COUNT_OF(nodes); i++) {
        share_await_payload(leechers[i]);
        ck_assert_uint_eq(share_stats(leechers[i]).downloaded, tracked.facts->total_size);
        AWAIT(nodes[i], node_events(nodes[i], BT_EVENT_COMPLETE) == 1);
        node_stop(nodes[i]);
    }
    size_t completed = 0;
    for (size_t i = 0; i < mock_tracker_count(tracker); i++)
        completed += strcmp(mock_tracker_request(tracker, i).event, "completed") == 0;
    ck_assert_uint_eq(completed, COUNT_OF(nodes));
    mock_tracker_stop(tracker);
    test_torrent_free(&tracked);
}
END_TEST

START_TEST(two_halves_complete_each_other)
{
    share first = share_add(a, &torrent, (share_plan){.to = PIECES / 2, .options.seed = true});
    share_await_state(first, BT_STATE_DOWNLOADING);
    share second = share_add(
        b, &torrent,
        (share_plan){
            .from = PIECES / 2, .to = PIECES, .peers = {node_address(a)}, .options.seed = true});
    share_await_payload(first);
    share_await_payload(second);
    ck_assert_uint_eq(share_stats(first).downloaded + share_stats(second).downloaded,
                      torrent.facts->total_size);
    AWAIT(a, share_stats(first).uploaded >= share_stats(second).downloaded);
}
END_TEST

START_TEST(a_seeder_that_calls_is_downloaded_from)
{
    share leecher = share_add(a, &torrent, (share_plan){0});
    share_await_state(leecher, BT_STATE_DOWNLOADING);
    share_add(b, &torrent,
              (share_plan){.complete = true, .peers = {node_address(a)}, .options.seed = true});
    share_await_payload(leecher);
    size_t count;
    bt_peer_stats *peers = bt_torrent_peers(leecher.session, leecher.id, &count);
    ck_assert_uint_eq(count, 1);
    ck_assert(peers[0].incoming);
    ck_assert_uint_eq(peers[0].downloaded, torrent.facts->total_size);
    free(peers);
}
END_TEST

static bool has_ipv6_loopback(void)
{
    struct sockaddr_in6 address = {.sin6_family = AF_INET6, .sin6_addr = IN6ADDR_LOOPBACK_INIT};
    int fd = socket(AF_INET6, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return false;
    bool bound = bind(fd, (struct sockaddr *)&address, sizeof address) == 0;
    close(fd);
    return bound;
}

START_TEST(peers_trade_over_ipv6)
{
    node *seeder = node_start_on("::1", 10);
    node *leecher = node_start_on("::1", 10);
    share_seed(seeder, &torrent);
    share_await_payload(
        share_add(leecher, &torrent, (share_plan){.peers = {node_address(seeder)}}));
    node_stop(leecher);
    node_stop(seeder);
}
END_TEST

START_TEST(many_torrents_share_one_port_both_ways)
{
    test_torrent torrents[10];
    share leechers[COUNT_OF(torrents)];
    node *nodes[] = {a, b};
    for (size_t i = 0; i < COUNT_OF(torrents); i++) {
        torrents[i] = test_torrent_build((torrent_recipe){.length = 100000 + i, .seed = i});
        share_seed(nodes[i % 2], &torrents[i]);
    }
    for (size_t i = 0; i < COUNT_OF(torrents); i++)
        leechers[i] = share_add(nodes[1 - i % 2], &torrents[i],
                                (share_plan){.peers = {node_address(nodes[i % 2])}});
    for (size_t i = 0; i < COUNT_OF(torrents); i++) {
        share_await_payload(leechers[i]);
        test_torrent_free(&torrents[i]);
    }
}
END_TEST

START_TEST(a_connection_to_ourselves_is_dropped_and_its_address_forgotten)
{
    share s = share_add(a, &torrent, (share_plan){.peers = {node_address(a)}});
    AWAIT(a, node_logged(a, "it is ourselves") == 2);
    AWAIT(a, share_stats(s).peers_known == 0);
    ck_assert_uint_eq(node_logged(a, "connected ("), 0);
}
END_TEST

START_TEST(a_second_connection_of_one_peer_is_dropped)
{
    scripted_peer first = scripted_call_as_leecher(share_seed(a, &torrent));
    scripted_peer second = scripted_connect((share){.node = a, .torrent = &torrent});
    second.ours = first.ours;
    scripted_greet(&second);
    scripted_await_close(&second);
    AWAIT(a, node_logged(a, "already connected") == 1);
    scripted_send_about(&first, WIRE_REQUEST, (block){0, 0, 100});
    scripted_await(&first, WIRE_PIECE);
    scripted_close(&first);
}
END_TEST

START_TEST(two_seeders_part)
{
    share first = share_seed(a, &torrent);
    share_add(b, &torrent,
              (share_plan){.complete = true, .peers = {node_address(a)}, .options.seed = true});
    AWAIT(a, node_logged(a, "both sides are complete") + node_logged(b, "both sides are complete"));
    AWAIT(a, node_logged(a, "closed: ") == 1 && share_stats(first).peers == 0);
}
END_TEST

/* Bit 0 of `_i` gives the peer the greater id; bit 1 makes its own call the first to get through.
 */
START_TEST(of_two_crossed_calls_that_of_the_greater_id_is_kept)
{
    bool peer_is_greater = _i & 1;
    scripted_listener listener = scripted_listen();
    share s = share_add(a, &torrent, (share_plan){.peers = {listener.address}});
    scripted_peer calls[] = {scripted_accept(&listener, &torrent), scripted_connect(s)};
    calls[0].ours.peer_id[0] = peer_is_greater ? 0xff : 0;
    calls[1].ours = calls[0].ours;
    scripted_greet(&calls[_i / 2]);
    scripted_await(&calls[_i / 2], WIRE_HAVE_NONE);
    scripted_greet(&calls[1 - _i / 2]);
    scripted_await_close(&calls[!peer_is_greater]);
    scripted_say(&calls[peer_is_greater], WIRE_HAVE_ALL);
    scripted_say(&calls[peer_is_greater], WIRE_UNCHOKE);
    scripted_serve_to_the_end(&calls[peer_is_greater]);
    share_await_payload(s);
    close(listener.fd);
}
END_TEST

START_TEST(two_sessions_that_dial_each_other_keep_one_connection)
{
    share first = share_add(a, &torrent, (share_plan){.peers = {node_address(b)}});
    share second = share_add(b, &torrent, (share_plan){.peers = {node_address(a)}});
    AWAIT(a, share_stats(first).peers == 1 && share_stats(second).peers == 1);
    AWAIT(a, node_logged(a, "runs \"") > 0 && share_stats(first).peers_known == 1);
    AWAIT(b, node_logged(b, "runs \"") > 0 && share_stats(second).peers_known == 1);
}
END_TEST

START_TEST(a_peer_that_hangs_up_is_dialled_again)
{
    scripted_listener listener = scripted_listen();
    share s = share_add(a, &torrent, (share_plan){.peers = {listener.address}});
    scripted_peer p = scripted_accept(&listener, &torrent);
    scripted_close(&p);
    /* The second call is the encrypted one. */
    p = scripted_accept(&listener, &torrent);
    scripted_close(&p);
    p = scripted_accept(&listener, &torrent);
    scripted_greet(&p);
    scripted_say(&p, WIRE_HAVE_ALL);
    scripted_say(&p, WIRE_UNCHOKE);
    scripted_serve_to_the_end(&p);
    share_await_payload(s);
    close(listener.fd);
}
END_TEST

/* The limit is the torrent's, or else the session's. */
START_TEST(callers_past_max_peers_wait_for_a_free_place)
{
    node *n = node_start_on("127.0.0.1", _i ? 2 : 100);
    share s = share_add(
        n, &torrent,
        (share_plan){.complete = true, .options = {.seed = true, .max_peers = _i ? 100 : 2}});
    share_await_state(s, BT_STATE_SEEDING);
    scripted_peer first = scripted_call_as_leecher(s);
    scripted_peer second = scripted_call_as_leecher(s);
    scripted_peer third = scripted_call(s);
    scripted_await_close(&third);
    AWAIT(n, node_logged(n, "too many peers") == 1);
    scripted_close(&first);
    AWAIT(n, node_logged(n, "closed: ") == 2 && share_stats(s).peers == 1);
    share_await_payload(share_add(b, &torrent, (share_plan){.peers = {node_address(n)}}));
    scripted_close(&second);
    node_stop(n);
}
END_TEST

START_TEST(pad_files_are_served_as_zeros)
{
    static const test_file FILES[] = {
        {"one", 1000, false}, {NULL, 16 * KIB - 1000, true}, {"sub/two", 40000, false}};
    test_torrent padded =
        test_torrent_build((torrent_recipe){.files = FILES, .file_count = COUNT_OF(FILES)});
    scripted_peer p = scripted_call_as_leecher(share_seed(a, &padded));
    scripted_send_about(&p, WIRE_REQUEST, (block){0, 0, 16 * KIB});
    wire_message piece = scripted_await(&p, WIRE_PIECE);
    ck_assert_uint_eq(piece.payload.size, 16 * KIB);
    scripted_assert_block(&p, &piece);
    scripted_close(&p);
    share_await_payload(share_add(b, &padded, (share_plan){.peers = {node_address(a)}}));
    test_torrent_free(&padded);
}
END_TEST

static test_torrent build_private(const mock_tracker *first, const mock_tracker *second)
{
    test_torrent t = test_torrent_build((torrent_recipe){.length = 50000, .is_private = true});
    const char *urls[] = {mock_tracker_url(first), mock_tracker_url(second)};
    span plain = metainfo_bytes(t.metainfo);
    buffer file = buffer_make(MIB);
    buffer_format(&file, "d13:announce-listll%zu:%sel%zu:%see", strlen(urls[0]), urls[0],
                  strlen(urls[1]), urls[1]);
    buffer_append(&file, plain.data + 1, plain.size - 1);
    bt_metainfo_release(t.metainfo);
    bt_error error;
    ck_assert_int_eq(bt_metainfo_parse(file.data, file.size, &t.metainfo, &error), BT_OK);
    t.facts = bt_metainfo_describe(t.metainfo);
    buffer_free(&file);
    return t;
}

START_TEST(a_private_torrent_drops_its_peers_on_changing_tracker)
{
    mock_tracker *first = mock_tracker_start(0);
    mock_tracker *second = mock_tracker_start(0);
    test_torrent secret = build_private(first, second);
    scripted_listener listener = scripted_listen();
    mock_tracker_answer_peers(first, 1800, &listener.endpoint, 1);
    mock_tracker_hold(second, true);
    share s = share_add(a, &secret, (share_plan){0});
    scripted_peer p = scripted_accept(&listener, &secret);

    /* A restart is the quick way to make it ask the first tracker again. */
    bt_torrent_pause(s.session, s.id);
    scripted_await_close(&p);
    AWAIT(a, mock_tracker_count(first) == 2);
    mock_tracker_answer(first, 500, "", span_of_text(""));
    bt_torrent_resume(s.session, s.id);
    p = scripted_accept(&listener, &secret);
    scripted_greet(&p);
    AWAIT(a, share_stats(s).peers == 1 && mock_tracker_count(second) == 1);

    mock_tracker_hold(second, false);
    scripted_await_close(&p);
    AWAIT(a, node_logged(a, "changed tracker") == 1 && share_stats(s).peers_known == 0);
    close(listener.fd);
    mock_tracker_stop(first);
    mock_tracker_stop(second);
    test_torrent_free(&secret);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, leechers_found_through_a_tracker_all_finish);
    tcase_add_test(tests, two_halves_complete_each_other);
    tcase_add_test(tests, a_seeder_that_calls_is_downloaded_from);
    if (has_ipv6_loopback())
        tcase_add_test(tests, peers_trade_over_ipv6);
    else
        fputs("skipped peers_trade_over_ipv6: this system has no ::1\n", stderr);
    tcase_add_test(tests, many_torrents_share_one_port_both_ways);
    tcase_add_test(tests, a_connection_to_ourselves_is_dropped_and_its_address_forgotten);
    tcase_add_test(tests, a_second_connection_of_one_peer_is_dropped);
    tcase_add_test(tests, two_seeders_part);
    tcase_add_loop_test(tests, of_two_crossed_calls_that_of_the_greater_id_is_kept, 0, 4);
    tcase_add_test(tests, two_sessions_that_dial_each_other_keep_one_connection);
    tcase_add_test(tests, a_peer_that_hangs_up_is_dialled_again);
    tcase_add_loop_test(tests, callers_past_max_peers_wait_for_a_free_place, 0, 2);
    tcase_add_test(tests, pad_files_are_served_as_zeros);
    tcase_add_test(tests, a_private_torrent_drops_its_peers_on_changing_tracker);
}
