#include "discovery/mock_tracker.h"
#include "support/suite.h"

#include "base/memory.h"
#include "base/thread.h"
#include "base/wakeup.h"
#include "net/socket.h"
#include "proto/bencode.h"

#include <netinet/in.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

enum {
    CLIENTS_MAX = 128
};

typedef struct {
    int fd;
    mock_request request;
    size_t received;
    bool is_whole;
} client;

struct mock_tracker {
    int listener;
    uint16_t port;
    char url[64];
    wakeup wakeup;
    pthread_t thread;
    client clients[CLIENTS_MAX]; /* the thread's */
    size_t client_count;
    buffer events; /* the caller's */

    mutex lock; /* guards what follows */
    bool stopping;
    bool holding;
    buffer response;
    mock_request *requests;
    size_t count;
    size_t capacity;
};

static const char *parameter(const mock_request *request, const char *marker)
{
    const char *at = strstr(request->head, marker);
    return at ? at + strlen(marker) : "";
}

static void record(mock_tracker *m, mock_request *request)
{
    const char *event = parameter(request, "&event=");
    snprintf(request->event, sizeof request->event, "%.*s", (int)strcspn(event, "& "), event);
    request->uploaded = strtoull(parameter(request, "&uploaded="), NULL, 10);
    request->downloaded = strtoull(parameter(request, "&downloaded="), NULL, 10);
    request->left = strtoull(parameter(request, "&left="), NULL, 10);
    mutex_lock(&m->lock);
    m->requests = memory_grow(m->requests, &m->capacity, m->count + 1, sizeof *request);
    m->requests[m->count++] = *request;
    mutex_unlock(&m->lock);
}

static bool read_request(mock_tracker *m, client *c)
{
    char *head = c->request.head;
    ssize_t size = recv(c->fd, head + c->received, sizeof c->request.head - 1 - c->received, 0);
    if (size <= 0)
        return false;
    c->received += (size_t)size;
    if (!c->is_whole && strstr(head, "\r\n\r\n")) {
        c->is_whole = true;
        record(m, &c->request);
    }
    return true;
}

/* Returns whether the connection stays open. */
static bool serve(mock_tracker *m, client *c, bool readable)
{
    if (readable && !read_request(m, c))
        return false;
    buffer response = buffer_make(16 * MIB);
    mutex_lock(&m->lock);
    bool answers = c->is_whole && !m->holding;
    if (answers)
        buffer_append(&response, m->response.data, m->response.size);
    mutex_unlock(&m->lock);
    if (answers)
        send(c->fd, response.data, response.size, MSG_NOSIGNAL);
    buffer_free(&response);
    return !answers;
}

static bool serve_round(mock_tracker *m)
{
    struct pollfd polled[CLIENTS_MAX + 2] = {
        {m->wakeup.fd, POLLIN, 0}, {m->client_count < CLIENTS_MAX ? m->listener : -1, POLLIN, 0}};
    for (size_t i = 0; i < m->client_count; i++)
        polled[i + 2] = (struct pollfd){m->clients[i].fd, POLLIN, 0};
    poll(polled, m->client_count + 2, -1);
    wakeup_clear(&m->wakeup);
    size_t kept = 0;
    for (size_t i = 0; i < m->client_count; i++) {
        if (serve(m, &m->clients[i], polled[i + 2].revents != 0))
            m->clients[kept++] = m->clients[i];
        else
            close(m->clients[i].fd);
    }
    m->client_count = kept;
    client fresh = {0};
    if (polled[1].revents && (fresh.fd = socket_accept(m->listener, &fresh.request.sender)) >= 0)
        m->clients[m->client_count++] = fresh;
    mutex_lock(&m->lock);
    bool goes_on = !m->stopping;
    mutex_unlock(&m->lock);
    return goes_on;
}

static void *run(void *argument)
{
    while (serve_round(argument))
        continue;
    return NULL;
}

mock_tracker *mock_tracker_start(uint16_t port)
{
    mock_tracker *m = memory_new(1, sizeof *m);
    binding loopback;
    m->port = port;
    ck_assert_int_eq(binding_parse("127.0.0.1", &loopback, NULL), BT_OK);
    ck_assert_int_eq(socket_listen(&loopback, &m->port, &m->listener, NULL), BT_OK);
    snprintf(m->url, sizeof m->url, "http://127.0.0.1:%u/announce", m->port);
    m->events = buffer_make(MIB);
    m->response = buffer_make(16 * MIB);
    mutex_init(&m->lock);
    mock_tracker_answer_peers(m, 1800, NULL, 0);
    ck_assert(wakeup_open(&m->wakeup));
    ck_assert(thread_start(&m->thread, "mock tracker", run, m));
    return m;
}

static void set_flag(mock_tracker *m, bool *flag, bool value)
{
    mutex_lock(&m->lock);
    *flag = value;
    mutex_unlock(&m->lock);
    wakeup_raise(&m->wakeup);
}

void mock_tracker_stop(mock_tracker *m)
{
    set_flag(m, &m->stopping, true);
    thread_join(m->thread);
    for (size_t i = 0; i < m->client_count; i++)
        close(m->clients[i].fd);
    close(m->listener);
    wakeup_close(&m->wakeup);
    mutex_destroy(&m->lock);
    buffer_free(&m->response);
    buffer_free(&m->events);
    free(m->requests);
    free(m);
}

const char *mock_tracker_url(const mock_tracker *m)
{
    return m->url;
}

uint16_t mock_tracker_port(const mock_tracker *m)
{
    return m->port;
}

void mock_tracker_answer(mock_tracker *m, int status, const char *headers, span body)
{
    mutex_lock(&m->lock);
    buffer_free(&m->response);
    buffer_format(&m->response,
                  "HTTP/1.1 %d X\r\nConnection: close\r\nContent-Length: %zu\r\n%s\r\n", status,
                  body.size, headers);
    buffer_append(&m->response, body.data, body.size);
    mutex_unlock(&m->lock);
}

void mock_tracker_answer_text(mock_tracker *m, const char *body)
{
    mock_tracker_answer(m, 200, "", span_of_text(body));
}

void mock_tracker_answer_peers(mock_tracker *m, int interval_s, const endpoint *peers, size_t count)
{
    buffer v4 = buffer_make(MIB);
    buffer v6 = buffer_make(MIB);
    for (size_t i = 0; i < count; i++) {
        uint8_t compact[ENDPOINT_COMPACT_V6];
        size_t size = endpoint_to_compact(&peers[i], compact);
        buffer_append(size == ENDPOINT_COMPACT_V4 ? &v4 : &v6, compact, size);
    }
    buffer body = buffer_make(4 * MIB);
    buffer_format(&body, "d8:intervali%de5:peers", interval_s);
    bencode_put_string(&body, buffer_span(&v4));
    bencode_put_text(&body, "peers6");
    bencode_put_string(&body, buffer_span(&v6));
    bencode_close(&body);
    mock_tracker_answer(m, 200, "", buffer_span(&body));
    buffer_free(&body);
    buffer_free(&v4);
    buffer_free(&v6);
}

void mock_tracker_hold(mock_tracker *m, bool hold)
{
    set_flag(m, &m->holding, hold);
}

size_t mock_tracker_count(mock_tracker *m)
{
    mutex_lock(&m->lock);
    size_t count = m->count;
    mutex_unlock(&m->lock);
    return count;
}

mock_request mock_tracker_request(mock_tracker *m, size_t index)
{
    ck_assert_uint_lt(index, mock_tracker_count(m));
    mutex_lock(&m->lock);
    mock_request request = m->requests[index];
    mutex_unlock(&m->lock);
    return request;
}

const char *mock_tracker_events(mock_tracker *m)
{
    buffer_free(&m->events);
    for (size_t i = 0; i < mock_tracker_count(m); i++) {
        mock_request request = mock_tracker_request(m, i);
        buffer_format(&m->events, "%s%s", i ? " " : "", *request.event ? request.event : "update");
    }
    return buffer_text(&m->events);
}

uint16_t mock_tracker_closed_port(void)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    ck_assert_int_eq(setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)), 0);
    ck_assert_int_eq(bind(fd, (struct sockaddr *)&address, size), 0);
    ck_assert_int_eq(getsockname(fd, (struct sockaddr *)&address, &size), 0);
    return ntohs(address.sin_port);
}
