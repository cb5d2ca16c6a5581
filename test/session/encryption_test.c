/* The four modes of encryption, between whole sessions and against scripted peers. */
#include "proto/mse.h"
#include "session/scripted_peer.h"
#include "session/session.h"

#include <poll.h>
#include <unistd.h>

enum {
    MODES = BT_ENCRYPTION_OFF + 1
};

static test_torrent sample;
static node *a, *b;

static void set_up(void)
{
    sample = test_torrent_build((torrent_recipe){.length = 5 * MIB - 777});
    a = node_start();
    b = node_start();
}

static void tear_down(void)
{
    node_stop(a);
    node_stop(b);
    test_torrent_free(&sample);
}

/* Safe until the node has a torrent or a caller, since only workers read it. */
static void set_mode(node *n, bt_encryption mode)
{
    node_session(n)->services.commons.encryption = mode;
}

/* By the dialler's mode, then the answerer's. NULL if the two cannot meet. */
static const struct {
    const char *stream;
    bool redials;
} OUTCOMES[MODES][MODES] = {
    [BT_ENCRYPTION_ALLOW] = {{"plaintext"}, {"plaintext"}, {"encrypted", true}, {"plaintext"}},
    [BT_ENCRYPTION_PREFER] = {{"encrypted"}, {"encrypted"}, {"encrypted"}, {"plaintext", true}},
    [BT_ENCRYPTION_REQUIRE] = {{"encrypted"}, {"encrypted"}, {"encrypted"}, {NULL}},
    [BT_ENCRYPTION_OFF] = {{"plaintext"}, {"plaintext"}, {NULL}, {"plaintext"}},
};

START_TEST(every_pair_of_modes_meets_as_it_should)
{
    const char *stream = OUTCOMES[_i / MODES][_i % MODES].stream;
    set_mode(a, _i / MODES);
    set_mode(b, _i % MODES);
    uint32_t pieces = sample.facts->piece_count;
    share answerer = share_add(b, &sample, (share_plan){.to = pieces / 2, .options.seed = true});
    share_await_state(answerer, BT_STATE_DOWNLOADING);
    share dialler = share_add(
        a, &sample,
        (share_plan){
            .from = pieces / 2, .to = pieces, .peers = {node_address(b)}, .options.seed = true});
    if (stream) {
        share_await_payload(dialler);
        share_await_payload(answerer);
        AWAIT(a, node_logged(a, stream) > 0 && node_logged(b, stream) > 0);
    } else {
        AWAIT(a, node_logged(a, "closed: ") > 0 && node_logged(b, "closed: ") > 0);
        ck_assert_uint_eq(node_logged(a, "connected (") + node_logged(b, "connected ("), 0);
    }
    ck_assert_uint_eq(node_logged(a, "dialling the other way"),
                      OUTCOMES[_i / MODES][_i % MODES].redials);
}
END_TEST

/* 0 once the connection is closed. */
static size_t receive(scripted_peer *p)
{
    uint8_t bytes[KIB];
    ck_assert_int_eq(poll(&(struct pollfd){.fd = p->fd, .events = POLLIN}, 1, PATIENCE_MS), 1);
    ssize_t size = read(p->fd, bytes, sizeof bytes);
    buffer_append(&p->input, bytes, MAX(size, 0));
    return MAX(size, 0);
}

/* Takes the next call, and leaves it open only if it begins in plaintext. */
static bool accept_if_plain(const scripted_listener *listener, scripted_peer *p)
{
    *p = scripted_accept(listener, &sample);
    while (p->input.size < WIRE_GREETING_SIZE)
        ck_assert_uint_gt(receive(p), 0);
    bool is_plain = wire_may_be_handshake(buffer_span(&p->input));
    if (!is_plain)
        scripted_close(p);
    return is_plain;
}

START_TEST(the_way_that_worked_is_tried_first_next_time)
{
    set_mode(a, BT_ENCRYPTION_PREFER);
    scripted_listener listener = scripted_listen();
    share_add(a, &sample, (share_plan){.peers = {listener.address}});
    scripted_peer p;
    ck_assert(!accept_if_plain(&listener, &p));
    for (size_t visits = 1; visits <= 2; visits++) {
        ck_assert(accept_if_plain(&listener, &p));
        scripted_greet(&p);
        AWAIT(a, node_logged(a, "connected (outgoing, plaintext") == visits);
        scripted_close(&p);
    }
    close(listener.fd);
}
END_TEST

START_TEST(require_never_falls_back_to_plaintext)
{
    set_mode(a, BT_ENCRYPTION_REQUIRE);
    scripted_listener listener = scripted_listen();
    share_add(a, &sample, (share_plan){.peers = {listener.address}});
    scripted_peer p;
    for (int calls = 0; calls < 2; calls++)
        ck_assert(!accept_if_plain(&listener, &p));
    close(listener.fd);
}
END_TEST

static share start_seeding(bt_encryption mode)
{
    set_mode(a, mode);
    return share_seed(a, &sample);
}

START_TEST(require_answers_a_plain_handshake_with_nothing)
{
    scripted_peer p = scripted_connect(start_seeding(BT_ENCRYPTION_REQUIRE));
    buffer handshake = buffer_make(KIB);
    wire_put_handshake(&handshake, &p.ours);
    scripted_write(&p, buffer_span(&handshake));
    ck_assert_uint_eq(receive(&p), 0);
    AWAIT(a, node_logged(a, "did not encrypt") == 1);
    buffer_free(&handshake);
    scripted_close(&p);
}
END_TEST

START_TEST(off_closes_a_foreign_greeting_at_its_first_byte)
{
    scripted_peer p = scripted_connect(start_seeding(BT_ENCRYPTION_OFF));
    scripted_write(&p, span_of_text("G"));
    scripted_await_close(&p);
    AWAIT(a, node_logged(a, "did not send a BitTorrent handshake") == 1);
}
END_TEST

/* Asks for the peer's torrent, with `p->ours` within. Returns the method agreed, or 0. */
static unsigned negotiate(scripted_peer *p, unsigned offered)
{
    buffer handshake = buffer_make(KIB);
    buffer out = buffer_make(4 * KIB);
    wire_put_handshake(&handshake, &p->ours);
    mse *m = mse_dial(&(mse_secrets){.private_key = {7}}, p->torrent->facts->info_hash, offered,
                      buffer_span(&handshake), &out);
    while (!mse_agreed(m) && scripted_write(p, buffer_span(&out)) && receive(p) > 0) {
        size_t used;
        out.size = 0;
        ck_assert_int_eq(mse_read(m, p->input.data, p->input.size, &used, &out, NULL), BT_OK);
        buffer_consume(&p->input, used);
    }
    unsigned method = mse_agreed(m) ? mse_agreed(m)->method : 0;
    mse_free(m);
    buffer_free(&out);
    buffer_free(&handshake);
    return method;
}

/* By mode, then by the offer: plaintext, RC4, both. */
static const unsigned CHOICES[MODES][3] = {
    [BT_ENCRYPTION_ALLOW] = {MSE_PLAINTEXT, MSE_RC4, MSE_PLAINTEXT},
    [BT_ENCRYPTION_PREFER] = {MSE_PLAINTEXT, MSE_RC4, MSE_RC4},
    [BT_ENCRYPTION_REQUIRE] = {0, MSE_RC4, MSE_RC4},
};

START_TEST(each_mode_chooses_its_method)
{
    share s = start_seeding(_i);
    for (unsigned offered = 1; offered <= 3; offered++) {
        scripted_peer p = scripted_connect(s);
        unsigned method = negotiate(&p, offered);
        ck_assert_uint_eq(method, CHOICES[_i][offered - 1]);
        while (method == MSE_PLAINTEXT && p.input.size < WIRE_HANDSHAKE_SIZE)
            ck_assert_uint_gt(receive(&p), 0);
        ck_assert(method != MSE_PLAINTEXT || wire_may_be_handshake(buffer_span(&p.input)));
        scripted_close(&p);
    }
}
END_TEST

START_TEST(a_caller_gets_only_the_torrent_that_it_encrypted_for)
{
    test_torrent other = test_torrent_build((torrent_recipe){.length = KIB});
    share s = start_seeding(BT_ENCRYPTION_ALLOW);
    scripted_peer p = scripted_connect(s);
    p.torrent = &other;
    ck_assert_uint_eq(negotiate(&p, MSE_RC4), 0);
    AWAIT(a, node_logged(a, "a torrent that we do not run") == 1);
    scripted_close(&p);

    share_seed(a, &other);
    p = scripted_connect(s);
    p.torrent = &other;
    ck_assert_uint_eq(negotiate(&p, MSE_RC4), MSE_RC4);
    AWAIT(a, node_logged(a, "encrypted for one torrent, and named another") == 1);
    ck_assert_uint_eq(node_logged(a, "connected ("), 0);
    scripted_close(&p);
    test_torrent_free(&other);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_loop_test(tests, every_pair_of_modes_meets_as_it_should, 0, MODES * MODES);
    tcase_add_test(tests, the_way_that_worked_is_tried_first_next_time);
    tcase_add_test(tests, require_never_falls_back_to_plaintext);
    tcase_add_test(tests, require_answers_a_plain_handshake_with_nothing);
    tcase_add_test(tests, off_closes_a_foreign_greeting_at_its_first_byte);
    tcase_add_loop_test(tests, each_mode_chooses_its_method, 0, MODES);
    tcase_add_test(tests, a_caller_gets_only_the_torrent_that_it_encrypted_for);
}
