/* The peer wire, as a scripted peer that keeps the rules sees it. */
#include "base/memory.h"
#include "session/scripted_peer.h"

enum {
    PIECES = 16,
    BLOCKS = 2 * PIECES,
};

static const uint8_t EVERY_PIECE[] = {0xff, 0xff};
static const wire_message FULL_BITFIELD = {WIRE_BITFIELD, .payload = {EVERY_PIECE, 2}};

static test_torrent torrent;
static node *n;

static void set_up(void)
{
    torrent = test_torrent_build(
        (torrent_recipe){.length = PIECES * 32 * KIB - 99, .piece_length = 32 * KIB});
    n = node_start();
}

static void tear_down(void)
{
    node_stop(n);
    test_torrent_free(&torrent);
}

static share start_leeching(void)
{
    share s = share_add(n, &torrent, (share_plan){0});
    share_await_state(s, BT_STATE_DOWNLOADING);
    return s;
}

static scripted_peer call_without_extensions(share s)
{
    scripted_peer p = scripted_connect(s);
    p.ours.fast = p.ours.extensions = false;
    scripted_greet(&p);
    return p;
}

START_TEST(the_first_message_tells_our_pieces_in_the_shortest_way)
{
    static const struct {
        uint32_t pieces;
        bool fast;
        wire_type type;
        uint16_t bits;
    } CASES[] = {{0, true, WIRE_HAVE_NONE, 0},
                 {PIECES, true, WIRE_HAVE_ALL, 0},
                 {9, true, WIRE_BITFIELD, 0xff80},
                 {PIECES, false, WIRE_BITFIELD, 0xffff},
                 {0, false, WIRE_EXTENDED, 0}};
    share s = share_add(n, &torrent, (share_plan){.to = CASES[_i].pieces, .options.seed = true});
    AWAIT(n, share_stats(s).state != BT_STATE_CHECKING);
    scripted_peer p = scripted_connect(s);
    p.ours.fast = CASES[_i].fast;
    scripted_greet(&p);
    wire_message first;
    ck_assert(scripted_next(&p, &first));
    ck_assert_int_eq(first.type, CASES[_i].type);
    if (first.type == WIRE_BITFIELD)
        ck_assert_uint_eq(load_u16(first.payload.data), CASES[_i].bits);
    scripted_close(&p);
}
END_TEST

START_TEST(our_extension_handshake_gives_reqq_and_port)
{
    scripted_peer p = scripted_call(start_leeching());
    ck_assert(p.theirs.fast && p.theirs.extensions);
    extension_handshake said = {0};
    ck_assert(extension_parse_handshake(scripted_await(&p, WIRE_EXTENDED).payload, &said));
    ck_assert_uint_gt(said.request_queue, 0);
    ck_assert_uint_eq(said.port, node_endpoint(n).port);
    scripted_close(&p);
}
END_TEST

/* The upload limit keeps the requests waiting in the queue. */
static scripted_peer queue_requests(share s)
{
    bt_session_set_limits(s.session, 1, 0);
    scripted_peer p = scripted_call_as_leecher(s);
    for (uint32_t piece = 0; piece < PIECES; piece++)
        scripted_send_about(&p, WIRE_REQUEST, (block){piece, 0, WIRE_BLOCK_SIZE});
    return p;
}

START_TEST(a_cancelled_request_is_rejected)
{
    scripted_peer p = queue_requests(share_seed(n, &torrent));
    block cancelled = {PIECES - 2, 0, WIRE_BLOCK_SIZE};
    scripted_send_about(&p, WIRE_CANCEL, cancelled);
    ck_assert(block_equal(scripted_await(&p, WIRE_REJECT).block, cancelled));
    bt_session_set_limits(node_session(n), 0, 0);
    for (uint32_t piece = 0; piece != PIECES - 1;) {
        piece = scripted_await(&p, WIRE_PIECE).block.piece;
        ck_assert_uint_ne(piece, cancelled.piece);
    }
    scripted_close(&p);
}
END_TEST

START_TEST(a_choke_rejects_every_request_that_waits)
{
    share s = share_add(
        n, &torrent, (share_plan){.complete = true, .options = {.seed = true, .upload_slots = 1}});
    share_await_state(s, BT_STATE_SEEDING);
    scripted_peer p = queue_requests(s);
    scripted_say(&p, WIRE_NOT_INTERESTED);
    scripted_peer rival = scripted_call_as_leecher(s);
    bool choked = false;
    for (uint32_t answers = 0; answers < PIECES;) {
        wire_message message;
        ck_assert(scripted_next(&p, &message));
        choked |= message.type == WIRE_CHOKE;
        if (message.type == WIRE_PIECE || message.type == WIRE_REJECT) {
            ck_assert_int_eq(message.type, choked ? WIRE_REJECT : WIRE_PIECE);
            ck_assert_uint_eq(message.block.piece, answers++);
        }
    }
    ck_assert(choked);
    scripted_close(&rival);
    scripted_close(&p);
}
END_TEST

START_TEST(only_allowed_fast_pieces_are_requested_while_choked)
{
    share s = start_leeching();
    scripted_peer p = scripted_call(s);
    scripted_say(&p, WIRE_HAVE_ALL);
    scripted_send_about(&p, WIRE_ALLOWED_FAST, (block){.piece = 5});
    block requests[BLOCKS];
    ck_assert_uint_eq(scripted_collect_requests(&p, requests, BLOCKS), 2);
    for (size_t i = 0; i < 2; i++) {
        ck_assert_uint_eq(requests[i].piece, 5);
        scripted_serve(&p, requests[i]);
    }
    ck_assert_uint_eq(scripted_await(&p, WIRE_HAVE).block.piece, 5);
    scripted_close(&p);
}
END_TEST

START_TEST(a_rejected_block_is_requested_again)
{
    share s = start_leeching();
    scripted_peer p = scripted_call_as_seed(s);
    scripted_send_about(&p, WIRE_REJECT, scripted_await(&p, WIRE_REQUEST).block);
    scripted_serve_to_the_end(&p);
    share_await_payload(s);
    ck_assert_uint_eq(node_logged(n, "timed out"), 0);
}
END_TEST

/* The extension handshake comes before the bitfield, or after it. */
START_TEST(reqq_is_respected)
{
    share s = start_leeching();
    scripted_peer p = scripted_call(s);
    if (_i)
        scripted_send(&p, FULL_BITFIELD);
    scripted_introduce(&p, (extension_handshake){.request_queue = 3});
    if (!_i)
        scripted_send(&p, FULL_BITFIELD);
    scripted_say(&p, WIRE_UNCHOKE);
    for (size_t served = 0; served < BLOCKS;) {
        block requests[3];
        size_t count = scripted_collect_requests(&p, requests, COUNT_OF(requests));
        ck_assert_uint_eq(count, MIN(3, BLOCKS - served));
        for (size_t i = 0; i < count; i++, served++)
            scripted_serve(&p, requests[i]);
    }
    share_await_payload(s);
    scripted_close(&p);
}
END_TEST

START_TEST(a_late_bitfield_adds_to_what_was_told)
{
    share s = start_leeching();
    scripted_peer p = call_without_extensions(s);
    scripted_send_about(&p, WIRE_HAVE, (block){.piece = 0});
    scripted_say(&p, WIRE_UNCHOKE);
    scripted_await(&p, WIRE_INTERESTED);
    scripted_send(&p, (wire_message){WIRE_BITFIELD, .payload = {(const uint8_t *)"\x7f\xff", 2}});
    scripted_serve_to_the_end(&p);
    share_await_payload(s);
}
END_TEST

START_TEST(unknown_messages_are_ignored)
{
    static const uint8_t UNKNOWN[] = {0, 0, 0, 4, 99, 1, 2, 3, 0, 0, 0, 1, 21, 0, 0, 0, 0};
    share s = start_leeching();
    scripted_peer p = scripted_call(s);
    scripted_write(&p, (span){UNKNOWN, sizeof UNKNOWN});
    scripted_send(&p, (wire_message){WIRE_EXTENDED, .number = 77, .payload = span_of_text("?")});
    scripted_send(&p, (wire_message){WIRE_EXTENDED, .payload = span_of_text("not bencode")});
    scripted_send(&p, (wire_message){WIRE_PORT, .number = 1});
    scripted_say(&p, WIRE_HAVE_ALL);
    scripted_say(&p, WIRE_SUGGEST);
    scripted_say(&p, WIRE_UNCHOKE);
    scripted_serve_to_the_end(&p);
    share_await_payload(s);
}
END_TEST

START_TEST(a_foreign_greeting_is_closed_once_it_cannot_be_encryption)
{
    scripted_peer p = scripted_connect(start_leeching());
    uint8_t greeting[KIB];
    memset(greeting, 'G', sizeof greeting);
    scripted_write(&p, (span){greeting, sizeof greeting});
    scripted_await_close(&p);
    AWAIT(n, node_logged(n, "neither a plain nor an encrypted handshake") == 1);
}
END_TEST

START_TEST(messages_may_come_a_byte_at_a_time)
{
    test_torrent small = test_torrent_build((torrent_recipe){.length = 17000});
    share s = share_add(n, &small, (share_plan){0});
    share_await_state(s, BT_STATE_DOWNLOADING);
    scripted_peer p = scripted_connect(s);
    p.bytewise = true;
    scripted_greet(&p);
    scripted_introduce(&p, (extension_handshake){.client = "slow"});
    scripted_say(&p, WIRE_HAVE_ALL);
    scripted_say(&p, WIRE_UNCHOKE);
    scripted_serve_to_the_end(&p);
    share_await_payload(s);
    test_torrent_free(&small);
}
END_TEST

/* Without BEP 6 a choke drops the requests silently; with it each is rejected. */
START_TEST(requests_lost_to_a_choke_are_made_again)
{
    share s = start_leeching();
    scripted_peer p = _i ? scripted_call(s) : call_without_extensions(s);
    scripted_send(&p, FULL_BITFIELD);
    scripted_say(&p, WIRE_UNCHOKE);
    block requests[BLOCKS];
    for (size_t i = 0; i < BLOCKS; i++)
        requests[i] = scripted_await(&p, WIRE_REQUEST).block;
    for (size_t i = 0; i < 5; i++)
        scripted_serve(&p, requests[i]);
    scripted_say(&p, WIRE_CHOKE);
    for (size_t i = 5; _i && i < BLOCKS; i++)
        scripted_send_about(&p, WIRE_REJECT, requests[i]);
    scripted_say(&p, WIRE_UNCHOKE);
    scripted_serve_to_the_end(&p);
    share_await_payload(s);
    ck_assert_uint_eq(node_logged(n, "timed out"), 0);
}
END_TEST

/* It sends nothing, or half a block. */
START_TEST(a_peer_that_sits_on_requests_loses_them_before_any_timeout)
{
    share s = start_leeching();
    scripted_peer idler = scripted_call_as_seed(s);
    block held = scripted_await(&idler, WIRE_REQUEST).block;
    if (_i) {
        uint8_t half[WIRE_PIECE_HEADER_SIZE + WIRE_BLOCK_SIZE / 2] = {0};
        wire_frame_piece(half, held);
        scripted_write(&idler, (span){half, sizeof half});
    }
    scripted_peer honest = scripted_call_as_seed(s);
    scripted_serve_to_the_end(&honest);
    share_await_payload(s);
    scripted_await(&idler, WIRE_CANCEL);
    ck_assert_uint_eq(node_logged(n, "timed out"), 0);
    scripted_close(&idler);
}
END_TEST

START_TEST(a_peer_whose_interest_follows_each_new_piece_is_no_flood)
{
    enum {
        MANY = 1500
    };
    test_torrent many =
        test_torrent_build((torrent_recipe){.length = MANY * KIB, .piece_length = KIB});
    share s = share_add(n, &many, (share_plan){.options.seed = true});
    share_await_state(s, BT_STATE_DOWNLOADING);
    scripted_peer follower = scripted_call_as_leecher(s);
    scripted_peer source = scripted_call_as_seed(s);
    for (size_t i = 0; i < MANY; i++) {
        scripted_serve(&source, scripted_await(&source, WIRE_REQUEST).block);
        scripted_await(&follower, WIRE_HAVE);
        scripted_say(&follower, WIRE_NOT_INTERESTED);
        scripted_say(&follower, WIRE_INTERESTED);
    }
    share_await_payload(s);
    scripted_close(&source);
    scripted_close(&follower);
    test_torrent_free(&many);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_loop_test(tests, the_first_message_tells_our_pieces_in_the_shortest_way, 0, 5);
    tcase_add_test(tests, our_extension_handshake_gives_reqq_and_port);
    tcase_add_test(tests, a_cancelled_request_is_rejected);
    tcase_add_test(tests, a_choke_rejects_every_request_that_waits);
    tcase_add_test(tests, only_allowed_fast_pieces_are_requested_while_choked);
    tcase_add_test(tests, a_rejected_block_is_requested_again);
    tcase_add_loop_test(tests, reqq_is_respected, 0, 2);
    tcase_add_test(tests, a_late_bitfield_adds_to_what_was_told);
    tcase_add_test(tests, unknown_messages_are_ignored);
    tcase_add_test(tests, a_peer_whose_interest_follows_each_new_piece_is_no_flood);
    tcase_add_test(tests, a_foreign_greeting_is_closed_once_it_cannot_be_encryption);
    tcase_add_test(tests, messages_may_come_a_byte_at_a_time);
    tcase_add_loop_test(tests, requests_lost_to_a_choke_are_made_again, 0, 2);
    tcase_add_loop_test(tests, a_peer_that_sits_on_requests_loses_them_before_any_timeout, 0, 2);
}
