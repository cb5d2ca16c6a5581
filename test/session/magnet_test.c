/* Metadata from peers (BEP 9), and peer exchange (BEP 11). */
#include "base/memory.h"
#include "proto/metadata_message.h"
#include "proto/pex_message.h"
#include "session/scripted_peer.h"

#include <unistd.h>

enum {
    OUR_METADATA_ID = 7,
    OUR_PEX_ID = 9,
};

static test_torrent torrent;
static span info;
static node *n;

/* Its metadata takes two pieces. */
static void build_torrent(bool is_private)
{
    torrent = test_torrent_build(
        (torrent_recipe){.length = MIB + 5, .piece_length = KIB, .is_private = is_private});
    info = metainfo_info_bytes(torrent.metainfo);
}

static void set_up(void)
{
    build_torrent(false);
    n = node_start_with_pex();
}

static void tear_down(void)
{
    node_stop(n);
    test_torrent_free(&torrent);
}

static share add_magnet(const char *peer, bt_torrent_options options)
{
    share s = {n, node_session(n), 0, &torrent, test_path("from-magnet")};
    bt_magnet *magnet;
    ck_assert_int_eq(bt_magnet_parse(torrent.facts->info_hash_hex, &magnet, NULL), BT_OK);
    options.folder = s.folder;
    options.peers = &peer;
    options.peer_count = peer != NULL;
    ck_assert_int_eq(bt_torrent_add_magnet(s.session, magnet, &options, &s.id, NULL), BT_OK);
    bt_magnet_free(magnet);
    return s;
}

/* Once it has dialled, it also takes callers. */
static share add_idle_magnet(void)
{
    scripted_listener door = scripted_listen();
    share s = add_magnet(door.address, bt_torrent_defaults());
    scripted_peer dialled = scripted_accept(&door, &torrent);
    scripted_close(&dialled);
    close(door.fd);
    return s;
}

static void send_metadata(scripted_peer *p, metadata_message message)
{
    buffer payload = buffer_make(MIB);
    metadata_message_put(&payload, &message);
    scripted_send(p, (wire_message){WIRE_EXTENDED, .number = EXTENSION_METADATA_ID,
                                    .payload = buffer_span(&payload)});
    buffer_free(&payload);
}

static span await_extended(scripted_peer *p, uint16_t id)
{
    for (;;) {
        wire_message message = scripted_await(p, WIRE_EXTENDED);
        if (message.number == id)
            return message.payload;
    }
}

static metadata_message await_metadata(scripted_peer *p)
{
    metadata_message message;
    ck_assert(metadata_message_parse(await_extended(p, OUR_METADATA_ID), &message));
    return message;
}

static void offer_metadata(scripted_peer *p)
{
    scripted_introduce(p, (extension_handshake){.metadata_id = OUR_METADATA_ID,
                                                .metadata_size = (uint32_t)info.size});
}

static void serve_metadata(scripted_peer *p, const uint8_t *bytes)
{
    for (int i = 0; i < 2; i++) {
        uint32_t piece = await_metadata(p).piece;
        size_t begin = (size_t)piece * METADATA_PIECE_SIZE;
        span data = {bytes + begin, MIN(METADATA_PIECE_SIZE, info.size - begin)};
        send_metadata(p, (metadata_message){METADATA_DATA, piece, (uint32_t)info.size, data});
    }
}

START_TEST(a_magnet_downloads_from_a_seeder)
{
    test_torrent_free(&torrent);
    build_torrent(_i);
    node *seeder = node_start();
    share_seed(seeder, &torrent);
    share s = add_magnet(node_address(seeder), bt_torrent_defaults());
    share_await_payload(s);
    ck_assert_uint_eq(node_events(n, BT_EVENT_METADATA), 1);
    ck_assert_uint_eq(node_logged(n, "turned out to be private") > 0, _i);
    node_stop(seeder);
}
END_TEST

START_TEST(metadata_alone_touches_no_file)
{
    node *seeder = node_start();
    share_seed(seeder, &torrent);
    bt_torrent_options options = bt_torrent_defaults();
    options.metadata_only = true;
    share s = add_magnet(node_address(seeder), options);
    share_await_state(s, BT_STATE_FINISHED);
    bt_metainfo *fetched = bt_torrent_metainfo(s.session, s.id);
    ck_assert_str_eq(bt_metainfo_describe(fetched)->info_hash_hex, torrent.facts->info_hash_hex);
    ck_assert_int_ne(access(s.folder, F_OK), 0);
    bt_metainfo_release(fetched);
    node_stop(seeder);
}
END_TEST

START_TEST(what_a_peer_said_before_the_metadata_still_counts)
{
    share s = add_idle_magnet();
    scripted_peer p = scripted_call_as_seed(s);
    offer_metadata(&p);
    serve_metadata(&p, info.data);
    scripted_serve_to_the_end(&p);
    share_await_payload(s);
}
END_TEST

START_TEST(a_liar_is_dropped_and_a_silent_peer_passed_by)
{
    share s = add_idle_magnet();
    uint8_t *forged = memory_copy(info.data, info.size);
    forged[info.size / 2] ^= 1;
    scripted_peer liar = scripted_call(s);
    offer_metadata(&liar);
    serve_metadata(&liar, forged);
    scripted_await_close(&liar);
    AWAIT(n, node_logged(n, "metadata with the wrong hash"));

    scripted_peer silent = scripted_call(s);
    offer_metadata(&silent);
    await_metadata(&silent);
    scripted_peer honest = scripted_call_as_seed(s);
    offer_metadata(&honest);
    serve_metadata(&honest, info.data);
    scripted_serve_to_the_end(&honest);
    share_await_payload(s);
    ck_assert_uint_eq(node_logged(n, "does not answer"), 0);
    scripted_close(&silent);
    free(forged);
}
END_TEST

START_TEST(metadata_past_the_limit_is_not_asked_for)
{
    share s = add_idle_magnet();
    scripted_peer p = scripted_call(s);
    scripted_introduce(&p, (extension_handshake){.metadata_id = OUR_METADATA_ID,
                                                 .metadata_size = METAINFO_BYTES_MAX + 1});
    AWAIT(n, share_stats(s).stuck == BT_STUCK_NO_METADATA);
    ck_assert_uint_eq(node_logged(n, "asking for the metadata"), 0);
    scripted_close(&p);
}
END_TEST

START_TEST(metadata_is_served_and_a_piece_past_its_end_refused)
{
    scripted_peer p = scripted_call(share_seed(n, &torrent));
    extension_handshake said = {0};
    ck_assert(extension_parse_handshake(await_extended(&p, EXTENSION_HANDSHAKE_ID), &said));
    ck_assert_uint_eq(said.metadata_size, info.size);
    scripted_introduce(&p, (extension_handshake){.metadata_id = OUR_METADATA_ID});
    send_metadata(&p, (metadata_message){.type = METADATA_REQUEST, .piece = 1});
    metadata_message last = await_metadata(&p);
    ck_assert_uint_eq(last.data.size, info.size - METADATA_PIECE_SIZE);
    ck_assert_mem_eq(last.data.data, info.data + METADATA_PIECE_SIZE, last.data.size);
    send_metadata(&p, (metadata_message){.type = METADATA_REQUEST, .piece = 2});
    ck_assert_int_eq(await_metadata(&p).type, METADATA_REJECT);
    scripted_close(&p);
}
END_TEST

START_TEST(a_newcomer_hears_where_the_others_listen)
{
    share s = share_seed(n, &torrent);
    scripted_listener door = scripted_listen();
    scripted_peer first = scripted_call(s);
    scripted_introduce(&first,
                       (extension_handshake){.port = door.endpoint.port, .client = "first"});
    AWAIT(n, node_logged(n, "runs \"first\""));
    scripted_peer second = scripted_call(s);
    scripted_introduce(&second, (extension_handshake){.pex_id = OUR_PEX_ID});
    endpoint added[2];
    ck_assert_uint_eq(pex_message_parse(await_extended(&second, OUR_PEX_ID), added, 2), 1);
    ck_assert_uint_eq(added[0].port, door.endpoint.port);
    scripted_close(&first);
    scripted_close(&second);
}
END_TEST

START_TEST(exchanged_peers_are_dialled_unless_the_torrent_is_private)
{
    test_torrent_free(&torrent);
    build_torrent(_i);
    node *seeder = node_start();
    share_seed(seeder, &torrent);
    share s = share_add(n, &torrent, (share_plan){0});
    share_await_state(s, BT_STATE_DOWNLOADING);
    scripted_peer p = scripted_call(s);
    extension_handshake said = {0};
    ck_assert(extension_parse_handshake(await_extended(&p, EXTENSION_HANDSHAKE_ID), &said));
    ck_assert_uint_eq(said.pex_id, _i ? 0 : EXTENSION_PEX_ID);
    buffer payload = buffer_make(KIB);
    pex_message_put(&payload, &(pex_peer){.address = node_endpoint(seeder)}, 1, NULL, 0);
    scripted_send(&p, (wire_message){WIRE_EXTENDED, .number = EXTENSION_PEX_ID,
                                     .payload = buffer_span(&payload)});
    scripted_introduce(&p, (extension_handshake){.client = "done"});
    AWAIT(n, node_logged(n, "runs \"done\""));
    ck_assert_uint_eq(node_logged(n, "(PEX)"), !_i);
    if (!_i)
        share_await_payload(s);
    buffer_free(&payload);
    scripted_close(&p);
    node_stop(seeder);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_loop_test(tests, a_magnet_downloads_from_a_seeder, 0, 2);
    tcase_add_test(tests, metadata_alone_touches_no_file);
    tcase_add_test(tests, what_a_peer_said_before_the_metadata_still_counts);
    tcase_add_test(tests, a_liar_is_dropped_and_a_silent_peer_passed_by);
    tcase_add_test(tests, metadata_past_the_limit_is_not_asked_for);
    tcase_add_test(tests, metadata_is_served_and_a_piece_past_its_end_refused);
    tcase_add_test(tests, a_newcomer_hears_where_the_others_listen);
    tcase_add_loop_test(tests, exchanged_peers_are_dialled_unless_the_torrent_is_private, 0, 2);
}
