#include "net/http_client.h"

#include "base/buffer.h"
#include "base/error.h"
#include "base/memory.h"
#include "base/text.h"
#include "net/http_setup.h"
#include "proto/magnet.h"

#include <bittorrent/text.h>

#include <poll.h>
#include <signal.h>

enum {
    IDLE_CONNECTIONS_MAX = 16,
};

struct http_client {
    reactor *reactor;
    CURLM *multi; /* NULL until the first transfer */
    watch *timer;
};

struct http_transfer {
    http_client *client;
    CURL *easy;
    buffer body;
    http_sockets sockets;
    http_done *done;
    void *context;
    char *magnet;
};

/* libcurl's resolver threads inherit the mask of the thread that calls it. */
static sigset_t block_signals(void)
{
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    sigdelset(&all, SIGSEGV);
    sigdelset(&all, SIGBUS);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    return before;
}

/* Drops the SIGPIPE that some TLS libraries raise by writing to a closed connection. */
static void restore_signals(const sigset_t *before)
{
    sigset_t broken_pipe;
    sigemptyset(&broken_pipe);
    sigaddset(&broken_pipe, SIGPIPE);
    sigtimedwait(&broken_pipe, NULL, &(struct timespec){0});
    pthread_sigmask(SIG_SETMASK, before, NULL);
}

bool http_was_sent(const http_transfer *transfer)
{
    long size = 0;
    curl_easy_getinfo(transfer->easy, CURLINFO_REQUEST_SIZE, &size);
    return size > 0;
}

void http_cancel(http_transfer *transfer)
{
    sigset_t before = block_signals();
    curl_multi_remove_handle(transfer->client->multi, transfer->easy);
    curl_easy_cleanup(transfer->easy);
    restore_signals(&before);
    buffer_free(&transfer->body);
    free(transfer->magnet);
    free(transfer);
}

static bt_status describe_failure(const http_transfer *t, CURLcode code, bt_error *error)
{
    char size[BT_FIGURE_SIZE];
    if (t->body.overflowed)
        return error_set(error, BT_PROTOCOL, "the answer is larger than %s",
                         bt_text_size(size, t->body.maximum));
    if (t->magnet)
        return error_set(error, BT_NETWORK, "it redirects to a magnet link");
    return http_setup_describe_failure(t->easy, &t->sockets, code, error);
}

static void finish(http_transfer *t, CURLcode code)
{
    http_response response = {.was_sent = http_was_sent(t), .body = buffer_span(&t->body)};
    curl_easy_getinfo(t->easy, CURLINFO_RESPONSE_CODE, &response.status);
    bt_error error;
    if (code != CURLE_OK) {
        describe_failure(t, code, &error);
        response.failure = error.message;
    }
    http_transfer ended = *t;
    t->body = buffer_make(0);
    t->magnet = NULL;
    response.magnet = ended.magnet;
    http_cancel(t);
    ended.done(ended.context, &response);
    buffer_free(&ended.body);
    free(ended.magnet);
}

static void drive(void *context, int fd, short events)
{
    http_client *client = context;
    int flags = (events & (POLLIN | POLLHUP) ? CURL_CSELECT_IN : 0) |
                (events & POLLOUT ? CURL_CSELECT_OUT : 0) |
                (events & (POLLERR | POLLNVAL) ? CURL_CSELECT_ERR : 0);
    int remaining;
    sigset_t before = block_signals();
    curl_multi_socket_action(client->multi, fd < 0 ? CURL_SOCKET_TIMEOUT : fd, flags, &remaining);
    restore_signals(&before);
    for (CURLMsg *message; (message = curl_multi_info_read(client->multi, &remaining));) {
        char *transfer = NULL;
        curl_easy_getinfo(message->easy_handle, CURLINFO_PRIVATE, &transfer);
        if (message->msg == CURLMSG_DONE)
            finish((http_transfer *)transfer, message->data.result);
    }
}

static int watch_socket(CURL *easy, curl_socket_t fd, int what, void *context, void *watched)
{
    (void)easy;
    http_client *client = context;
    short events =
        (short)((what & CURL_POLL_IN ? POLLIN : 0) | (what & CURL_POLL_OUT ? POLLOUT : 0));
    if (what == CURL_POLL_REMOVE)
        watch_cancel(watched);
    else if (watched)
        watch_set_events(watched, events);
    else
        curl_multi_assign(client->multi, fd,
                          watch_start(client->reactor, fd, events, drive, client));
    return 0;
}

static int set_timer(CURLM *multi, long timeout_ms, void *context)
{
    (void)multi;
    http_client *client = context;
    /* libcurl counts finer than our clock, and does not ask again if it is woken too early. */
    msec deadline = timeout_ms == 0 ? 0 : clock_now() + timeout_ms + 1;
    watch_set_deadline(client->timer, timeout_ms < 0 ? NEVER : deadline);
    return 0;
}

http_client *http_client_new(reactor *r)
{
    http_client *client = memory_new(1, sizeof *client);
    client->reactor = r;
    return client;
}

static bool set_up(http_client *client)
{
    client->multi = http_setup_new_multi();
    if (!client->multi)
        return false;
    client->timer = watch_start(client->reactor, -1, 0, drive, client);
    curl_multi_setopt(client->multi, CURLMOPT_SOCKETFUNCTION, watch_socket);
    curl_multi_setopt(client->multi, CURLMOPT_SOCKETDATA, client);
    curl_multi_setopt(client->multi, CURLMOPT_TIMERFUNCTION, set_timer);
    curl_multi_setopt(client->multi, CURLMOPT_TIMERDATA, client);
    curl_multi_setopt(client->multi, CURLMOPT_MAXCONNECTS, (long)IDLE_CONNECTIONS_MAX);
    return true;
}

void http_client_free(http_client *client)
{
    if (client->multi) {
        sigset_t before = block_signals();
        curl_multi_cleanup(client->multi);
        restore_signals(&before);
    }
    watch_cancel(client->timer);
    free(client);
}

/* libcurl does not say where a redirect that it cannot follow leads. */
static size_t take_header(char *bytes, size_t size, size_t count, void *context)
{
    static const char LOCATION[] = "location:";
    http_transfer *t = context;
    long status = 0;
    curl_easy_getinfo(t->easy, CURLINFO_RESPONSE_CODE, &status);
    char *line = memory_copy(bytes, size * count);
    if (!t->magnet && status / 100 == 3 && text_has_prefix(line, LOCATION) &&
        magnet_is_link(line + strlen(LOCATION)))
        t->magnet = memory_copy_text(line + strlen(LOCATION));
    free(line);
    return t->magnet ? 0 : size * count;
}

http_transfer *http_get(http_client *client, const char *url, size_t body_bytes_max,
                        http_done *done, void *context)
{
    CURL *easy = client->multi || set_up(client) ? curl_easy_init() : NULL;
    if (!easy)
        return NULL;
    http_transfer *t = memory_new(1, sizeof *t);
    http_sockets sockets = {.binding = reactor_binding(client->reactor)};
    *t = (http_transfer){client, easy, buffer_make(body_bytes_max), sockets, done, context, NULL};
    http_setup_apply(easy, &t->sockets);
    curl_easy_setopt(easy, CURLOPT_ACCEPT_ENCODING, "");
    curl_easy_setopt(easy, CURLOPT_URL, url);
    curl_easy_setopt(easy, CURLOPT_PRIVATE, t);
    http_setup_collect_body(easy, &t->body);
    curl_easy_setopt(easy, CURLOPT_HEADERFUNCTION, take_header);
    curl_easy_setopt(easy, CURLOPT_HEADERDATA, t);
    if (curl_multi_add_handle(client->multi, easy) == CURLM_OK)
        return t;
    http_cancel(t);
    return NULL;
}
