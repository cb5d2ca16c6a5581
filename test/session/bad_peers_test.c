/* A peer that breaks the rules loses its connection, and nobody else loses anything. */
#include "base/memory.h"
#include "session/scripted_peer.h"

#include <unistd.h>

enum {
    PIECES = 16,
    HALF_OPEN_COUNT = 300,
};

static test_torrent torrent;
static node *n, *honest;

static void set_up(void)
{
    torrent =
        test_torrent_build((torrent_recipe){.length = PIECES * 64 * KIB, .piece_length = 64 * KIB});
    n = node_start();
    honest = node_start();
}

static void tear_down(void)
{
    node_stop(n);
    node_stop(honest);
    test_torrent_free(&torrent);
}

static share start_leeching(void)
{
    share s = share_add(n, &torrent, (share_plan){.options.strategy = BT_STRATEGY_SEQUENTIAL});
    share_await_state(s, BT_STATE_DOWNLOADING);
    return s;
}

static void assert_honest_leecher_finishes(void)
{
    share_await_payload(share_add(honest, &torrent, (share_plan){.peers = {node_address(n)}}));
}

#define BYTES(literal)                                                                             \
    {                                                                                              \
        (const uint8_t *)(literal), sizeof(literal) - 1                                            \
    }

static const struct {
    span bytes;
    const char *complaint;
} OFFENCES[] = {
    {BYTES("\xff\xff\xff\xff\7"), "4294967295"},
    {BYTES("\0\x0f\0\0\x63"), "983044 bytes"},
    {BYTES("\0\0\0\2\0\0"), "choke"},
    {BYTES("\0\0\0\3\4\0\0"), "have"},
    {BYTES("\0\0\0\5\7\0\0\0\0"), "piece"},
    {BYTES("\0\0\0\2\5\xff"), "bitfield of 1 bytes"},
    {BYTES("\0\0\0\4\5\xff\xff\xff"), "bitfield of 3 bytes"},
    {BYTES("\0\0\0\5\4\0\0\0\x10"), "piece 16 of only 16"},
    {BYTES("\0\0\0\5\x11\xff\xff\xff\xff"), "piece 4294967295 of only 16"},
    {BYTES("\0\0\0\x0d\6\0\0\0\x10\0\0\0\0\0\0\0\1"), "piece 16 of only 16"},
    {BYTES("\0\0\0\x0d\6\0\0\0\0\0\0\0\0\0\0\0\0"), "no valid block"},
    {BYTES("\0\0\0\x0d\6\0\0\0\0\0\0\xff\xff\0\0\0\2"), "no valid block"},
    {BYTES("\0\0\0\x0d\6\0\0\0\0\xff\xff\xff\xff\0\0\0\2"), "no valid block"},
    {BYTES("\0\0\0\x0a\7\0\0\0\0\0\0\0\0x"), "did not request"},
};

START_TEST(a_malformed_message_ends_only_its_own_connection)
{
    share s = start_leeching();
    scripted_peer good = scripted_call_as_seed(s);
    scripted_peer bad = scripted_call(s);
    scripted_write(&bad, OFFENCES[_i].bytes);
    scripted_await_close(&bad);
    AWAIT(n, node_logged(n, "closed: ") == 1 && node_logged(n, OFFENCES[_i].complaint) > 0);
    scripted_serve_to_the_end(&good);
    share_await_payload(s);
    ck_assert_uint_eq(share_stats(s).corrupt, 0);
}
END_TEST

static const wire_message FLOODS[][2] = {
    {{.type = WIRE_KEEP_ALIVE}, {.type = WIRE_KEEP_ALIVE}},
    {{.type = WIRE_INTERESTED}, {.type = WIRE_NOT_INTERESTED}},
    {{.type = WIRE_CHOKE}, {.type = WIRE_UNCHOKE}},
    {{.type = WIRE_HAVE}, {.type = WIRE_HAVE_NONE}},
    {{.type = WIRE_REQUEST, .block = {0, 0, 16384}}, {.type = WIRE_CANCEL, .block = {0, 0, 16384}}},
    {{.type = WIRE_REQUEST, .block = {0, 0, 16384}},
     {.type = WIRE_REQUEST, .block = {1, 0, 16384}}},
};

START_TEST(a_flood_from_a_peer_that_never_reads_ends_its_connection)
{
    scripted_peer p = scripted_call_as_leecher(share_seed(n, &torrent));
    buffer flood = buffer_make(4 * MIB);
    for (size_t i = 0; i < 50000; i++)
        wire_put(&flood, &FLOODS[_i][i % 2]);
    /* Even a front end that is busy all the while must lose no line to one peer's flood. */
    node_stall(n);
    scripted_write(&p, buffer_span(&flood));
    scripted_await_hang_up(&p);
    node_go_on(n);
    AWAIT(n, node_logged(n, "flooded us") == 1);
    assert_honest_leecher_finishes();
    buffer_free(&flood);
    scripted_close(&p);
}
END_TEST

START_TEST(a_peer_that_never_reads_loses_the_only_upload_slot)
{
    share s = share_add(
        n, &torrent, (share_plan){.complete = true, .options = {.seed = true, .upload_slots = 1}});
    share_await_state(s, BT_STATE_SEEDING);
    scripted_peer deaf = scripted_call_as_leecher(s);
    for (uint32_t i = 0; i < 1000; i++)
        scripted_send_about(&deaf, WIRE_REQUEST, (block){i % PIECES, 0, 64 * KIB});
    assert_honest_leecher_finishes();
    scripted_close(&deaf);
}
END_TEST

static long count_threads(void)
{
    buffer status = test_read_file("/proc/self/status");
    const char *line = strstr(buffer_text(&status), "Threads:");
    long count = line ? strtol(line + strlen("Threads:"), NULL, 10) : 0;
    buffer_free(&status);
    ck_assert_int_gt(count, 0);
    return count;
}

static scripted_peer call_half_open(share s, size_t size)
{
    scripted_peer p = scripted_connect(s);
    buffer handshake = buffer_make(KIB);
    wire_put_handshake(&handshake, &p.ours);
    scripted_write(&p, (span){handshake.data, size});
    buffer_free(&handshake);
    return p;
}

START_TEST(hundreds_of_half_open_handshakes_take_few_threads_and_no_place)
{
    static const size_t SIZES[] = {0, 1, 48, WIRE_HANDSHAKE_SIZE - 1};
    share s = share_add(n, &torrent,
                        (share_plan){.complete = true, .options = {.seed = true, .max_peers = 2}});
    share_await_state(s, BT_STATE_SEEDING);
    long threads_before = count_threads();
    scripted_peer *callers = memory_new(HALF_OPEN_COUNT, sizeof *callers);
    for (size_t i = 0; i < HALF_OPEN_COUNT; i++)
        callers[i] = call_half_open(s, SIZES[i % COUNT_OF(SIZES)]);
    assert_honest_leecher_finishes();
    AWAIT(n, count_threads() < threads_before + 100);
    ck_assert_uint_eq(node_logged(n, "no handshake in time"), 0);
    for (size_t i = 0; i < HALF_OPEN_COUNT; i++)
        scripted_close(&callers[i]);
    free(callers);
}
END_TEST

START_TEST(half_open_handshakes_do_not_keep_us_from_dialling)
{
    scripted_listener listener = scripted_listen();
    share s = share_add(n, &torrent, (share_plan){.peers = {listener.address}});
    scripted_peer seed = scripted_accept(&listener, &torrent);
    scripted_peer callers[50];
    for (size_t i = 0; i < COUNT_OF(callers); i++) {
        uint8_t answer;
        callers[i] = call_half_open(s, 48);
        ck_assert_int_eq(read(callers[i].fd, &answer, 1), 1);
    }
    scripted_close(&seed);
    seed = scripted_accept(&listener, &torrent);
    ck_assert_uint_eq(node_logged(n, "no handshake in time"), 0);
    scripted_close(&seed);
    for (size_t i = 0; i < COUNT_OF(callers); i++)
        scripted_close(&callers[i]);
    close(listener.fd);
}
END_TEST

START_TEST(of_two_peers_that_shared_a_bad_piece_only_the_corrupt_one_is_banned)
{
    share s = share_add(
        n, &torrent, (share_plan){.options = {.strategy = BT_STRATEGY_SEQUENTIAL, .seed = true}});
    share_await_state(s, BT_STATE_DOWNLOADING);
    scripted_peer bad = scripted_call_as_seed(s);
    scripted_serve_corrupt(&bad, scripted_await(&bad, WIRE_REQUEST).block);
    scripted_say(&bad, WIRE_CHOKE);
    AWAIT(n, node_logged(n, ": choked us") == 1);
    scripted_peer good = scripted_call_as_seed(s);
    scripted_serve_to_the_end(&good);
    share_await_payload(s);
    scripted_await_close(&bad);
    ck_assert_uint_eq(share_stats(s).corrupt, torrent.facts->piece_length);
    AWAIT(n, node_logged(n, "sent corrupt data in piece 0; banned") == 1);

    scripted_peer again = scripted_connect(s);
    again.ours = bad.ours;
    scripted_greet(&again);
    wire_message message;
    ck_assert(!scripted_next(&again, &message));
    scripted_close(&again);
    again = scripted_connect(s);
    again.ours = good.ours;
    scripted_greet(&again);
    scripted_await(&again, WIRE_HAVE_ALL);
    scripted_close(&again);
}
END_TEST

START_TEST(the_only_source_may_get_a_piece_wrong_once)
{
    share s = start_leeching();
    scripted_peer p = scripted_call_as_seed(s);
    scripted_serve_corrupt(&p, scripted_await(&p, WIRE_REQUEST).block);
    scripted_serve_to_the_end(&p);
    share_await_payload(s);
    ck_assert_uint_eq(share_stats(s).corrupt, torrent.facts->piece_length);
    ck_assert_uint_eq(node_logged(n, "banned"), 0);
}
END_TEST

static void serve_corrupt_to_the_end(scripted_peer *p)
{
    scripted_say(p, WIRE_HAVE_ALL);
    scripted_say(p, WIRE_UNCHOKE);
    for (wire_message message; scripted_next(p, &message);)
        if (message.type == WIRE_REQUEST)
            scripted_serve_corrupt(p, message.block);
    scripted_close(p);
}

START_TEST(a_corrupt_impostor_is_banned_and_the_peer_it_posed_as_is_not)
{
    scripted_listener listener = scripted_listen();
    share s = share_add(n, &torrent, (share_plan){.peers = {listener.address}});
    scripted_peer real = scripted_accept(&listener, &torrent);
    scripted_peer impostor = scripted_connect_from(s, "127.0.0.2");
    impostor.ours = real.ours;
    scripted_greet(&impostor);
    scripted_await(&impostor, WIRE_HAVE_NONE);
    scripted_greet(&real);
    scripted_await_close(&real);
    serve_corrupt_to_the_end(&impostor);
    AWAIT(n, node_logged(n, "closed: banned") == 1);
    ck_assert_uint_eq(share_stats(s).pieces_done, 0);

    real = scripted_accept(&listener, &torrent);
    real.ours = impostor.ours;
    scripted_greet(&real);
    scripted_say(&real, WIRE_HAVE_ALL);
    scripted_say(&real, WIRE_UNCHOKE);
    scripted_serve_to_the_end(&real);
    share_await_payload(s);
    close(listener.fd);
}
END_TEST

START_TEST(junk_in_a_pad_file_spoils_no_piece)
{
    static const test_file FILES[] = {{"a", 100, false},
                                      {".pad/0", 20 * KIB, true},
                                      {"b", 12 * KIB - 100, false},
                                      {"c", KIB, false}};
    test_torrent padded = test_torrent_build(
        (torrent_recipe){.files = FILES, .file_count = COUNT_OF(FILES), .piece_length = 32 * KIB});
    share s = share_add(n, &padded, (share_plan){0});
    share_await_state(s, BT_STATE_DOWNLOADING);
    test_torrent junk = padded;
    junk.payload = memory_copy(padded.payload, padded.facts->total_size);
    memset(junk.payload + FILES[0].length, 'x', FILES[1].length);
    scripted_peer p = scripted_call_as_seed(s);
    p.torrent = &junk;
    scripted_serve_to_the_end(&p);
    ck_assert_uint_eq(node_logged(n, "failed its hash check"), 0);
    share_await_payload(s);
    free(junk.payload);
    test_torrent_free(&padded);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_loop_test(tests, a_malformed_message_ends_only_its_own_connection, 0,
                        COUNT_OF(OFFENCES));
    tcase_add_loop_test(tests, a_flood_from_a_peer_that_never_reads_ends_its_connection, 0,
                        COUNT_OF(FLOODS));
    tcase_add_test(tests, a_peer_that_never_reads_loses_the_only_upload_slot);
    tcase_add_test(tests, hundreds_of_half_open_handshakes_take_few_threads_and_no_place);
    tcase_add_test(tests, half_open_handshakes_do_not_keep_us_from_dialling);
    tcase_add_test(tests, of_two_peers_that_shared_a_bad_piece_only_the_corrupt_one_is_banned);
    tcase_add_test(tests, junk_in_a_pad_file_spoils_no_piece);
    tcase_add_test(tests, the_only_source_may_get_a_piece_wrong_once);
    tcase_add_test(tests, a_corrupt_impostor_is_banned_and_the_peer_it_posed_as_is_not);
}
