/* HTTP and HTTPS trackers as they really answer. */
#include "discovery/rig.h"

#include "base/memory.h"

#include <bittorrent/version.h>

#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>
#include <zlib.h>

#define ONE_PEER "d8:intervali60e5:peers6:\x7f\1\1\1\1\1e"

static rig *r;
static mock_tracker *tracker;

static void set_up(void)
{
    r = NULL;
    tracker = mock_tracker_start(0);
}

static void tear_down(void)
{
    rig_close(r);
    mock_tracker_stop(tracker);
}

static bt_tracker_stats announce_to(const char *url, const binding *b)
{
    r = rig_open(b);
    rig_start(r, false, (const char *[]){url, NULL});
    rig_await(r, 0);
    return rig_stats(r, 0);
}

static void expect_failure(const char *url, const char *cause)
{
    bt_tracker_stats stats = announce_to(url, NULL);
    ck_assert(!stats.working);
    ck_assert_msg(strstr(stats.message, cause), "it says: %s", stats.message);
}

static void expect_peer(void)
{
    announce_to(mock_tracker_url(tracker), NULL);
    ck_assert_str_eq(buffer_text(&r->heard), "127.1.1.1:257 ");
}

START_TEST(the_url_is_kept_and_its_passkey_is_never_shown)
{
    char url[256];
    snprintf(url, sizeof url, "%s/../%%7E/s3cr3tpath?k=s3cr3tquery&x=%%2f%%2F+[]&&y#part",
             mock_tracker_url(tracker));
    mock_tracker_answer_text(tracker, "d14:failure reason26:bad s3cr3tpath s3cr3tquerye");
    bt_tracker_stats stats = announce_to(url, NULL);
    mock_request request = mock_tracker_request(tracker, 0);
    ck_assert_msg(strstr(request.head,
                         "GET /announce/../%7E/s3cr3tpath?k=s3cr3tquery&x=%2f%2F+[]&&y"
                         "&info_hash=01234567890123456789&"),
                  "it sent: %s", request.head);
    ck_assert_ptr_nonnull(strstr(request.head, "\r\nUser-Agent: bittorrent/" BT_VERSION "\r\n"));
    ck_assert_str_eq(stats.message, "bad *** ***");
    rig_stop(r);
    ck_assert_ptr_null(strstr(stats.url, "s3cr3t"));
    ck_assert_ptr_null(strstr(buffer_text(&r->log), "s3cr3t"));
}
END_TEST

static const struct {
    int status;
    const char *headers;
    const char *body;
    const char *cause;
} FAILURES[] = {
    {200, "", "d14:failure reason6:bannede", "banned"},
    {403, "", "d14:failure reason6:bannede", "banned"},
    {500, "", "d14:failure reason4:\x1b[2Je", "\\x1b[2J"},
    {404, "", "<html>", "HTTP status 404"},
    {500, "", ONE_PEER, "HTTP status 500"},
    {200, "", "<html>", "a web page"},
    {200, "Content-Encoding: gzip\r\n", "not gzip at all", "Encoding"},
    {302, "Location: /announce\r\n", "", "too many redirects"},
};

START_TEST(failures_are_named)
{
    mock_tracker_answer(tracker, FAILURES[_i].status, FAILURES[_i].headers,
                        span_of_text(FAILURES[_i].body));
    expect_failure(mock_tracker_url(tracker), FAILURES[_i].cause);
}
END_TEST

START_TEST(a_redirect_is_followed)
{
    mock_tracker *moved = mock_tracker_start(0);
    char header[128];
    snprintf(header, sizeof header, "Location: %s\r\n", mock_tracker_url(moved));
    mock_tracker_answer(tracker, 301, header, span_of_text("moved"));
    mock_tracker_answer_text(moved, ONE_PEER);
    expect_peer();
    mock_tracker_stop(moved);
}
END_TEST

START_TEST(a_redirect_to_another_scheme_is_refused)
{
    char header[512];
    test_write_file(test_path("answer"), span_of_text(ONE_PEER));
    if (_i == 0)
        snprintf(header, sizeof header, "Location: file://%s\r\n", test_path("answer"));
    else
        snprintf(header, sizeof header, "Location: ftp://127.0.0.1:%u/\r\n",
                 mock_tracker_closed_port());
    mock_tracker_answer(tracker, 302, header, span_of_text(""));
    expect_failure(mock_tracker_url(tracker), "other than HTTP");
}
END_TEST

static void answer_compressed(span body)
{
    uint8_t packed[16384];
    z_stream z = {.next_in = (uint8_t *)body.data,
                  .avail_in = body.size,
                  .next_out = packed,
                  .avail_out = sizeof packed};
    ck_assert_int_eq(deflateInit2(&z, 6, Z_DEFLATED, 16 + MAX_WBITS, 8, Z_DEFAULT_STRATEGY), Z_OK);
    ck_assert_int_eq(deflate(&z, Z_FINISH), Z_STREAM_END);
    mock_tracker_answer(tracker, 200, "Content-Encoding: gzip\r\n", (span){packed, z.total_out});
    deflateEnd(&z);
}

START_TEST(a_compressed_answer_is_unpacked)
{
    answer_compressed(span_of_text(ONE_PEER));
    expect_peer();
}
END_TEST

START_TEST(the_size_cap_counts_unpacked_bytes)
{
    uint8_t *zeros = memory_new(2, MIB);
    answer_compressed((span){zeros, 2 * MIB});
    free(zeros);
    expect_failure(mock_tracker_url(tracker), "larger than 1.0 MiB");
}
END_TEST

START_TEST(announces_leave_from_the_bound_address)
{
    binding b;
    ck_assert_int_eq(binding_parse("127.0.0.9", &b, NULL), BT_OK);
    ck_assert(announce_to(mock_tracker_url(tracker), &b).working);
    mock_request request = mock_tracker_request(tracker, 0);
    ck_assert(endpoint_same_ip(&request.sender, &b.address));
}
END_TEST

START_TEST(nothing_leaves_when_the_bound_interface_is_gone)
{
    bt_tracker_stats stats =
        announce_to(mock_tracker_url(tracker), &(binding){.interface = "gone0"});
    ck_assert_str_eq(stats.message, "cannot connect: No such device");
    ck_assert_uint_eq(mock_tracker_count(tracker), 0);
}
END_TEST

START_TEST(loopback_is_not_sent_to_a_proxy)
{
    char proxy[64];
    snprintf(proxy, sizeof proxy, "http://127.0.0.1:%u", mock_tracker_closed_port());
    setenv("http_proxy", proxy, 1);
    unsetenv("no_proxy");
    unsetenv("NO_PROXY");
    mock_tracker_answer_text(tracker, ONE_PEER);
    expect_peer();
}
END_TEST

static pid_t run_openssl(const char *const *arguments, int output)
{
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    pid_t child;
    ck_assert_msg(posix_spawnp(&child, "openssl", &actions, NULL, (char **)arguments, environ) == 0,
                  "this test needs the openssl program");
    posix_spawn_file_actions_destroy(&actions);
    return child;
}

/* The server answers one request, with a web page. */
static pid_t start_tls_server(const char *certificate, const char *name, char url[64])
{
    const char *key = test_path("key.pem");
    int output[2];
    int status;
    ck_assert_int_eq(pipe2(output, O_CLOEXEC), 0);
    waitpid(run_openssl((const char *[]){"openssl", "req", "-x509", "-newkey", "ed25519", "-nodes",
                                         "-subj", "/CN=test", "-addext", name, "-keyout", key,
                                         "-out", certificate, NULL},
                        output[1]),
            &status, 0);
    ck_assert_int_eq(status, 0);
    pid_t server =
        run_openssl((const char *[]){"openssl", "s_server", "-www", "-naccept", "1", "-accept",
                                     "127.0.0.1:0", "-key", key, "-cert", certificate, NULL},
                    output[1]);
    close(output[1]);
    FILE *lines = fdopen(dup(output[0]), "r");
    char line[128];
    char address[32] = "";
    while (!*address && fgets(line, sizeof line, lines))
        sscanf(line, "ACCEPT %31s", address);
    fclose(lines);
    ck_assert_str_ne(address, "");
    snprintf(url, 64, "https://%s/announce", address);
    return server;
}

static const struct {
    const char *variable;
    const char *name;
    const char *cause; /* the web page is only seen over a trusted connection */
} TRUST[] = {
    {"SSL_CERT_FILE", "subjectAltName=IP:127.0.0.1", "a web page"},
    {"CURL_CA_BUNDLE", "subjectAltName=IP:127.0.0.1", "a web page"},
    {NULL, "subjectAltName=IP:127.0.0.1", "its certificate"},
    {"SSL_CERT_FILE", "subjectAltName=IP:127.0.0.2", "its certificate"},
};

START_TEST(certificates_are_checked)
{
    char url[64];
    const char *certificate = test_path("certificate.pem");
    pid_t server = start_tls_server(certificate, TRUST[_i].name, url);
    unsetenv("SSL_CERT_FILE");
    unsetenv("CURL_CA_BUNDLE");
    if (TRUST[_i].variable)
        setenv(TRUST[_i].variable, certificate, 1);
    expect_failure(url, TRUST[_i].cause);
    kill(server, SIGKILL);
    waitpid(server, NULL, 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, the_url_is_kept_and_its_passkey_is_never_shown);
    tcase_add_loop_test(tests, failures_are_named, 0, COUNT_OF(FAILURES));
    tcase_add_test(tests, a_redirect_is_followed);
    tcase_add_loop_test(tests, a_redirect_to_another_scheme_is_refused, 0, 2);
    tcase_add_test(tests, a_compressed_answer_is_unpacked);
    tcase_add_test(tests, the_size_cap_counts_unpacked_bytes);
    tcase_add_test(tests, announces_leave_from_the_bound_address);
    tcase_add_test(tests, nothing_leaves_when_the_bound_interface_is_gone);
    tcase_add_test(tests, loopback_is_not_sent_to_a_proxy);
    tcase_add_loop_test(tests, certificates_are_checked, 0, COUNT_OF(TRUST));
}
