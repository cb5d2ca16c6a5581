#include "httpd/httpd.h"

#include "base/memory.h"
#include "httpd/access.h"
#include "httpd/assets.h"
#include "support/suite.h"

#include <poll.h>
#include <unistd.h>

#define ASSERT_HAS(text, part) ck_assert_msg(strstr(text, part), "no \"%s\" in: %s", part, text)
#define GET(target, headers) "GET " target " HTTP/1.1\r\nHost: 127.0.0.1\r\n" headers "\r\n"
#define POST(headers, body) "POST /echo HTTP/1.1\r\nHost: x\r\n" headers "\r\n" body

static const asset FILES[] = {{"/a.css", "text/css", {(const uint8_t *)"p{}", 3}}, {0}};

static void echo(void *context, const httpd_request *request)
{
    (void)context;
    const char *note = httpd_last_header(request, "note");
    buffer text = buffer_make(MIB);
    buffer_format(&text, "%s query=%s local=%d token=%d note=%s body=", request->method,
                  (const char *)request->query.data, access_is_local(request),
                  access_has_bearer(request, "sesame"), note ? note : "");
    buffer_append(&text, request->body.data, request->body.size);
    httpd_reply(request, 200, NULL, buffer_span(&text));
    buffer_free(&text);
}

static void stay_silent(void *context, const httpd_request *request)
{
    (void)context, (void)request;
}

static httpd *start(httpd_options options)
{
    httpd *server;
    ck_assert_int_eq(binding_parse("127.0.0.1", &options.binding, NULL), BT_OK);
    ck_assert_int_eq(httpd_open(&options, &server, NULL), BT_OK);
    httpd_route(server, "GET", "/echo", echo, NULL);
    httpd_route(server, "POST", "/echo", echo, NULL);
    httpd_route(server, "GET", "/silent", stay_silent, NULL);
    assets_mount(server, FILES);
    ck_assert_int_eq(httpd_start(server, NULL), BT_OK);
    return server;
}

static int dial(const httpd *server)
{
    endpoint address;
    ck_assert(endpoint_from_ip("127.0.0.1", httpd_port(server), &address));
    int fd = socket_begin_connect(&(binding){0}, &address);
    ck_assert_int_eq(poll(&(struct pollfd){.fd = fd, .events = POLLOUT}, 1, -1), 1);
    ck_assert(socket_finish_connect(fd));
    return fd;
}

typedef struct {
    char text[4096];
} reply;

static bool is_whole(const char *text)
{
    const char *body = strstr(text, "\r\n\r\n"), *length = strstr(text, "Content-Length:");
    return body && length && strlen(body + 4) >= strtoul(strchr(length, ' '), NULL, 10);
}

/* What arrives until the reply is whole or the connection ends. */
static reply converse(int fd, const char *request)
{
    reply r = {""};
    ck_assert_int_eq(send(fd, request, strlen(request), MSG_NOSIGNAL), strlen(request));
    for (ssize_t size = 0, got = 1; got > 0 && !is_whole(r.text); size += got)
        got = recv(fd, r.text + size, sizeof r.text - 1 - size, 0);
    return r;
}

static reply ask(httpd_options options, const char *request)
{
    httpd *server = start(options);
    int fd = dial(server);
    reply r = converse(fd, request);
    close(fd);
    httpd_close(server);
    return r;
}

static const struct {
    const char *request;
    const char *expected;
} EXCHANGES[] = {
    {GET("/echo?a=%00%ff+b&&c=?", ""), "GET query=a=%00%ff+b&&c=? "},
    {GET("/echo", "Note: one\r\nNOTE: two\r\n"), "note=two "},
    {GET("/echo/", ""), " 404 "},
    {GET("/echo%00", ""), " 404 "},
    {GET("/silent", ""), " 500 "},
    {"PUT /echo HTTP/1.1\r\nHost: x\r\n\r\n", "Allow: GET, POST\r\n"},
    {"HEAD /a.css HTTP/1.0\r\n\r\n", "Content-Length: 3\r\n"},
    {GET("/a.css", ""), "Content-Security-Policy: default-src 'none'"},
    {POST("Content-Length: 8\r\n", "12345678"), "body=12345678"},
    {POST("Content-Length: 9\r\n", ""), " 413 "},
    {POST("Transfer-Encoding: chunked\r\n", "2\r\nab\r\n1\r\nc\r\n0\r\n\r\n"), "body=abc"},
    {GET("/echo", ""), "local=1 token=0"},
    {GET("/echo", "x-forwarded-for: 127.0.0.1\r\n"), "local=0"},
    {GET("/echo", "Forwarded: for=127.0.0.1\r\n"), "local=0"},
    {"GET /echo HTTP/1.1\r\nHost: tracker.example\r\n\r\n", "local=0"},
    {"GET /echo HTTP/1.0\r\n\r\n", "local=0"},
    {GET("/echo", "Authorization: bearer  sesame\r\n"), "token=1"},
    {GET("/echo", "Authorization: Bearer sesam\r\n"), "token=0"},
    {GET("/echo", "Authorization: Basic sesame\r\n"), "token=0"},
};

START_TEST(each_request_gets_its_reply)
{
    reply r = ask((httpd_options){.body_bytes_max = 8}, EXCHANGES[_i].request);
    ASSERT_HAS(r.text, EXCHANGES[_i].expected);
}
END_TEST

START_TEST(a_plain_reply_has_only_its_length)
{
    reply r = ask((httpd_options){0}, GET("/echo", ""));
    ASSERT_HAS(r.text, "HTTP/1.1 200 OK\r\nContent-Length: 38\r\n\r\n");
}
END_TEST

START_TEST(a_connection_serves_many_requests)
{
    httpd *server = start((httpd_options){0});
    int fd = dial(server);
    reply first = converse(fd, GET("/echo?first", ""));
    reply second = converse(fd, GET("/echo?second", ""));
    ASSERT_HAS(first.text, "query=first ");
    ASSERT_HAS(second.text, "query=second ");
    close(fd);
    httpd_close(server);
}
END_TEST

START_TEST(a_chunked_body_past_the_cap_reaches_no_handler)
{
    reply r = ask((httpd_options){.body_bytes_max = 2},
                  POST("Transfer-Encoding: chunked\r\n", "2\r\nab\r\n1\r\nc\r\n0\r\n\r\n"));
    ck_assert_str_eq(r.text, "");
}
END_TEST

START_TEST(a_head_past_the_cap_is_refused)
{
    char *request = memory_format(GET("/echo?%03000d", ""), 0);
    reply r = ask((httpd_options){.head_bytes_max = 2048}, request);
    ASSERT_HAS(r.text, " 414 ");
    free(request);
}
END_TEST

START_TEST(a_silent_caller_gives_way_to_one_that_waits)
{
    httpd *server = start((httpd_options){.connections_max = 1, .idle_timeout_s = 1});
    int silent = dial(server), waiting = dial(server);
    reply r = converse(waiting, GET("/echo", ""));
    ASSERT_HAS(r.text, " 200 ");
    ck_assert_int_eq(recv(silent, r.text, 1, MSG_DONTWAIT), 0);
    close(silent);
    close(waiting);
    httpd_close(server);
}
END_TEST

START_TEST(a_port_in_use_is_an_error)
{
    httpd *first = start((httpd_options){0}), *second;
    httpd_options options = {.port = httpd_port(first)};
    bt_error error;
    ck_assert_int_eq(binding_parse("127.0.0.1", &options.binding, NULL), BT_OK);
    ck_assert_int_eq(httpd_open(&options, &second, &error), BT_NETWORK);
    ASSERT_HAS(error.message, "choose another port");
    httpd_close(first);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, each_request_gets_its_reply, 0, COUNT_OF(EXCHANGES));
    tcase_add_test(tests, a_plain_reply_has_only_its_length);
    tcase_add_test(tests, a_connection_serves_many_requests);
    tcase_add_test(tests, a_chunked_body_past_the_cap_reaches_no_handler);
    tcase_add_test(tests, a_head_past_the_cap_is_refused);
    tcase_add_test(tests, a_silent_caller_gives_way_to_one_that_waits);
    tcase_add_test(tests, a_port_in_use_is_an_error);
}
