#include "load.h"

#include "proto/bencode.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    MESSAGE_BYTES_MAX = 1024,
    ESCAPED_SIZE = 3 * TRACKER_HASH_SIZE + 1,
};

typedef struct {
    int fd; /* or -1 */
    bool answered;
    size_t received;
    char reply[MESSAGE_BYTES_MAX];
} caller;

typedef struct {
    load *load;
    bool keep_alive;
    int poller;
    size_t busy;
} http_run;

static char *escape(char out[ESCAPED_SIZE], const uint8_t *id)
{
    static const char DIGITS[] = "0123456789ABCDEF";
    for (size_t i = 0; i < TRACKER_HASH_SIZE; i++) {
        out[3 * i] = '%';
        out[3 * i + 1] = DIGITS[id[i] >> 4];
        out[3 * i + 2] = DIGITS[id[i] & 15];
    }
    out[ESCAPED_SIZE - 1] = '\0';
    return out;
}

static void dial(const http_run *run, caller *c)
{
    const struct sockaddr_in *tracker = &run->load->tracker;
    struct epoll_event interest = {.events = EPOLLIN, .data.ptr = c};
    c->fd = socket(AF_INET, SOCK_STREAM, 0);
    if (c->fd < 0 || connect(c->fd, (const struct sockaddr *)tracker, sizeof *tracker) != 0 ||
        epoll_ctl(run->poller, EPOLL_CTL_ADD, c->fd, &interest) != 0)
        load_fail("cannot connect to the tracker");
}

static void hang_up(caller *c)
{
    if (c->fd >= 0)
        close(c->fd);
    c->fd = -1;
}

static void ask(http_run *run, caller *c, msec now)
{
    uint32_t peer;
    if (!load_next(run->load, now, &peer)) {
        hang_up(c);
        run->busy--;
        return;
    }
    tracker_request r = load_request(run->load, peer);
    char hash[ESCAPED_SIZE], id[ESCAPED_SIZE], text[MESSAGE_BYTES_MAX];
    int size = snprintf(text, sizeof text,
                        "GET /announce?info_hash=%s&peer_id=%s&port=%u&uploaded=%llu"
                        "&downloaded=%llu&left=%llu&key=%08X&numwant=%u&compact=1 HTTP/1.1\r\n"
                        "Host: 127.0.0.1\r\n%s\r\n",
                        escape(hash, r.info_hash), escape(id, r.peer_id), r.port,
                        (unsigned long long)r.uploaded, (unsigned long long)r.downloaded,
                        (unsigned long long)r.left, r.key, r.peers_wanted,
                        run->keep_alive ? "" : "Connection: close\r\n");
    if (c->fd < 0)
        dial(run, c);
    c->received = 0;
    c->answered = false;
    if (send(c->fd, text, (size_t)size, MSG_NOSIGNAL) != size)
        load_fail("cannot send to the tracker");
}

/* Returns false if there is more to come. */
static bool check_reply(load *l, caller *c)
{
    static const char *const KEYS[] = {"complete", "incomplete", "peers"};
    static const char LENGTH[] = "Content-Length: ";
    c->reply[c->received] = '\0';
    const char *blank = strstr(c->reply, "\r\n\r\n");
    if (!blank)
        return false;
    const char *length = strstr(c->reply, LENGTH);
    span body = {(const uint8_t *)blank + 4, c->received - (size_t)(blank + 4 - c->reply)};
    if (length && body.size < strtoul(length + sizeof LENGTH - 1, NULL, 10))
        return false;
    bencode reply, values[3];
    if (!length || bencode_parse(body, &reply, NULL) != BT_OK)
        load_fail("a reply is not bencode of a stated length");
    bencode_get_many(reply, KEYS, 3, values);
    if (values[2].type != BENCODE_STRING)
        load_fail("the tracker refused an announce");
    load_check(l, bencode_integer(values[0], -1), bencode_integer(values[1], -1),
               bencode_string(values[2]));
    return true;
}

/* Without keep-alive the tracker closes first, as it does for real clients. */
static void hear(http_run *run, caller *c, msec now)
{
    ssize_t got =
        recv(c->fd, c->reply + c->received, sizeof c->reply - 1 - c->received, MSG_DONTWAIT);
    if (got > 0) {
        c->received += (size_t)got;
        c->answered = c->answered || check_reply(run->load, c);
        if (c->answered && run->keep_alive)
            ask(run, c, now);
    } else if (got == 0 || errno != EAGAIN) {
        run->load->lost += !c->answered;
        hang_up(c);
        ask(run, c, now);
    }
}

void load_over_http(load *l, bool keep_alive)
{
    http_run run = {l, keep_alive, epoll_create1(0), IN_FLIGHT};
    caller callers[IN_FLIGHT];
    msec heard_at = clock_now();
    for (size_t i = 0; i < IN_FLIGHT; i++) {
        callers[i].fd = -1;
        ask(&run, &callers[i], heard_at);
    }
    while (run.busy > 0) {
        struct epoll_event events[IN_FLIGHT];
        /* Never sleeps, so that no tracker pays for waking this process. */
        int count = epoll_wait(run.poller, events, IN_FLIGHT, 0);
        msec now = clock_now();
        if (count > 0)
            heard_at = now;
        if (now - heard_at > PATIENCE_MS)
            load_fail("the tracker stopped answering");
        for (int i = 0; i < count; i++)
            hear(&run, events[i].data.ptr, now);
    }
    close(run.poller);
}
