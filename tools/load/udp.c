/* The kernel cuts each send into packets (UDP_SEGMENT), which keeps this side the cheaper one. */
#include "load.h"

#include "proto/tracker_udp.h"

#include <netinet/udp.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    ANNOUNCE_BYTES = 98,
    REPLY_HEAD_BYTES = 20,
    REPLY_BYTES_MAX = 512,
    BURST = 32,
    WINDOW = 2 * IN_FLIGHT, /* fits a socket's default buffer */
    LOSS_MS = 500,
    RECONNECT_MS = 30000,
};

typedef struct {
    load *load;
    int fd;
    uint64_t connection;
    buffer packet;
    struct mmsghdr messages[IN_FLIGHT];
    struct iovec vectors[IN_FLIGHT];
    uint8_t replies[IN_FLIGHT][REPLY_BYTES_MAX];
} udp_run;

static int open_socket(const load *l)
{
    int fd = socket(AF_INET, SOCK_DGRAM, 0);
    struct timeval patience = {.tv_sec = PATIENCE_MS / SECOND_MS};
    if (fd < 0 || connect(fd, (const struct sockaddr *)&l->tracker, sizeof l->tracker) != 0 ||
        setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience) != 0 ||
        setsockopt(fd, SOL_UDP, UDP_SEGMENT, &(int){ANNOUNCE_BYTES}, sizeof(int)) != 0)
        load_fail("cannot open a UDP socket");
    return fd;
}

/* On a socket of its own, where no announce's reply can come between. */
static void get_connection(udp_run *run)
{
    int fd = open_socket(run->load);
    uint8_t reply[16];
    run->packet.size = 0;
    tracker_udp_put_connect(&run->packet, 0);
    if (send(fd, run->packet.data, run->packet.size, 0) < 0 ||
        recv(fd, reply, sizeof reply, 0) != sizeof reply || load_u32(reply) != 0)
        load_fail("the tracker gave no connection id");
    run->connection = load_u64(reply + 8);
    close(fd);
}

/* Returns false once there is nothing more to ask. */
static bool send_burst(udp_run *run, msec now)
{
    uint8_t packets[BURST][ANNOUNCE_BYTES];
    size_t count = 0;
    for (uint32_t peer; count < BURST && load_next(run->load, now, &peer); count++) {
        tracker_request request = load_request(run->load, peer);
        run->packet.size = 0;
        tracker_udp_put_announce(&run->packet, peer, &request, (span){0});
        tracker_udp_set_connection(&run->packet, run->connection);
        memcpy(packets[count], run->packet.data, ANNOUNCE_BYTES);
    }
    if (count > 0 && send(run->fd, packets, count * ANNOUNCE_BYTES, 0) < 0)
        load_fail("cannot send to the tracker");
    return count == BURST;
}

/* Never sleeps, so that no tracker pays for waking this process. */
static bool take_replies(udp_run *run)
{
    int count = recvmmsg(run->fd, run->messages, IN_FLIGHT, MSG_DONTWAIT, NULL);
    for (int i = 0; i < count; i++) {
        const uint8_t *reply = run->replies[i];
        size_t size = run->messages[i].msg_len;
        if (size < REPLY_HEAD_BYTES || load_u32(reply) != 1)
            load_fail("the tracker refused an announce");
        load_check(run->load, load_u32(reply + 16), load_u32(reply + 12),
                   (span){reply + REPLY_HEAD_BYTES, size - REPLY_HEAD_BYTES});
    }
    return count > 0;
}

static bool ahead_of_pace(const load *l, msec elapsed)
{
    return l->per_second > 0 && l->asked * SECOND_MS > (uint64_t)elapsed * l->per_second;
}

void load_over_udp(load *l)
{
    udp_run run = {.load = l, .fd = open_socket(l), .packet = buffer_make(KIB)};
    for (size_t i = 0; i < IN_FLIGHT; i++) {
        run.vectors[i] = (struct iovec){run.replies[i], REPLY_BYTES_MAX};
        run.messages[i].msg_hdr = (struct msghdr){.msg_iov = &run.vectors[i], .msg_iovlen = 1};
    }
    msec start = clock_now();
    msec heard_at = start;
    msec reconnect_at = 0;
    for (bool more = true; more || l->answered + l->lost < l->asked;) {
        msec now = clock_now();
        if (now >= reconnect_at) {
            get_connection(&run);
            reconnect_at = now + RECONNECT_MS;
        }
        while (more && l->asked + BURST <= l->answered + l->lost + WINDOW &&
               !ahead_of_pace(l, now - start))
            more = send_burst(&run, now);
        if (take_replies(&run)) {
            heard_at = now;
        } else if (now - heard_at > LOSS_MS) {
            l->lost = l->asked - l->answered;
            heard_at = now;
        } else if (l->per_second > 0) {
            /* A paced load leaves the processor to the trackers. */
            poll(&(struct pollfd){.fd = run.fd, .events = POLLIN}, 1, 1);
        }
    }
    buffer_free(&run.packet);
    close(run.fd);
}
