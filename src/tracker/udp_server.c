#include "tracker/udp_server.h"

#include "base/error.h"
#include "base/memory.h"
#include "base/random.h"
#include "base/thread.h"
#include "base/wakeup.h"
#include "net/socket.h"
#include "tracker/udp_group.h"
#include "tracker/udp_protocol.h"

#include <errno.h>
#include <netinet/in.h>
#include <poll.h>
#include <stdalign.h>
#include <unistd.h>

enum {
    BATCH_PACKETS = REGISTRY_FORESEEN_MAX,
    SOCKET_BUFFER_BYTES = 4 << 20, /* the system may grant less */
};

typedef union {
    struct sockaddr_in6 v6;
    struct sockaddr_in v4;
    struct sockaddr any;
} socket_address;

/* One request and its reply. */
typedef struct {
    socket_address sender;
    alignas(struct cmsghdr) uint8_t control[CMSG_SPACE(sizeof(struct in6_pktinfo))];
    struct iovec request_vector;
    struct iovec reply_vector;
    uint8_t request[UDP_REQUEST_BYTES_MAX];
    uint8_t reply[UDP_REPLY_BYTES_MAX];
} datagram;

struct udp_server {
    int fd;
    int group_fd; /* or -1 */
    cluster *cluster;
    uint16_t port;
    pthread_t thread;
    wakeup wakeup;
    atomic_bool stopping;

    /* The thread's own. */
    udp_protocol protocol;
    struct mmsghdr requests[BATCH_PACKETS];
    struct mmsghdr replies[BATCH_PACKETS];
    datagram datagrams[BATCH_PACKETS];
};

static void prepare_request(udp_server *s, size_t i)
{
    datagram *d = &s->datagrams[i];
    d->request_vector = (struct iovec){d->request, sizeof d->request};
    s->requests[i].msg_hdr = (struct msghdr){
        .msg_name = &d->sender,
        .msg_namelen = sizeof d->sender,
        .msg_iov = &d->request_vector,
        .msg_iovlen = 1,
        .msg_control = d->control,
        .msg_controllen = sizeof d->control,
    };
}

/* Sent back, the note of where a packet arrived makes the reply leave from that address. The
 * interface is left to the routing table. */
static void forget_interface(struct msghdr *message)
{
    struct cmsghdr *note = CMSG_FIRSTHDR(message);
    if (!note)
        return;
    size_t offset = note->cmsg_level == IPPROTO_IP ? offsetof(struct in_pktinfo, ipi_ifindex)
                                                   : offsetof(struct in6_pktinfo, ipi6_ifindex);
    memset(CMSG_DATA(note) + offset, 0, sizeof(int));
}

static void foresee_batch(const udp_server *s, size_t count)
{
    foreseen_announce announces[BATCH_PACKETS];
    size_t found = 0;
    for (size_t i = 0; i < count; i++) {
        const datagram *d = &s->datagrams[i];
        endpoint sender = socket_endpoint(&d->sender.any);
        span packet = {d->request, s->requests[i].msg_len};
        found += udp_protocol_foresee(&sender, packet, &announces[found]);
    }
    if (found > 1)
        registry_foresee(s->protocol.registry, announces, found);
}

static void answer_batch(udp_server *s, size_t count)
{
    s->protocol.now = clock_now();
    s->protocol.wall_now = wall_clock_now();
    if (s->cluster)
        s->protocol.has_shared_secret = cluster_read_secret(s->cluster, &s->protocol.shared_secret);
    foresee_batch(s, count);
    unsigned replies = 0;
    for (size_t i = 0; i < count; i++) {
        datagram *d = &s->datagrams[i];
        endpoint sender = socket_endpoint(&d->sender.any);
        span packet = {d->request, s->requests[i].msg_len};
        size_t size = udp_protocol_answer(&s->protocol, &sender, packet, d->reply);
        if (size > 0) {
            d->reply_vector = (struct iovec){d->reply, size};
            struct msghdr *reply = &s->replies[replies++].msg_hdr;
            *reply = s->requests[i].msg_hdr;
            reply->msg_iov = &d->reply_vector;
            forget_interface(reply);
        }
        prepare_request(s, i);
    }
    /* A reply that cannot go is skipped: its client asks again. */
    for (unsigned done = 0; done < replies;) {
        int sent = sendmmsg(s->fd, s->replies + done, replies - done, 0);
        done += (unsigned)MAX(sent, 1);
    }
}

/* Replies leave by the unicast socket. Returns whether anything came. */
static bool hear_group(udp_server *s)
{
    int count = s->group_fd < 0 ? 0 : recvmmsg(s->group_fd, s->requests, BATCH_PACKETS, 0, NULL);
    if (count <= 0)
        return false;
    /* The notes name the group, which cannot be the source of a reply. */
    for (int i = 0; i < count; i++)
        s->requests[i].msg_hdr.msg_controllen = 0;
    if (cluster_is_master(s->cluster))
        answer_batch(s, (size_t)count);
    else
        for (size_t i = 0; i < (size_t)count; i++)
            prepare_request(s, i);
    return true;
}

static void *serve(void *argument)
{
    udp_server *s = argument;
    struct pollfd waits[] = {
        {s->fd, POLLIN, 0}, {s->wakeup.fd, POLLIN, 0}, {s->group_fd, POLLIN, 0}};
    for (size_t i = 0; i < BATCH_PACKETS; i++)
        prepare_request(s, i);
    while (!s->stopping) {
        int count = recvmmsg(s->fd, s->requests, BATCH_PACKETS, 0, NULL);
        if (count > 0)
            answer_batch(s, (size_t)count);
        if (!hear_group(s) && count <= 0)
            poll(waits, COUNT_OF(waits), -1);
    }
    return NULL;
}

/* A socket on every address must be told where each packet arrived. */
static bool bind_to(int fd, const endpoint *e)
{
    bool is_ready =
        endpoint_is_v4(e)
            ? !endpoint_is_unspecified(e) || socket_set_option(fd, IPPROTO_IP, IP_PKTINFO, 1)
            : socket_set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 0) &&
                  socket_set_option(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
    struct sockaddr_storage local;
    socklen_t size = socket_address_of(e, &local);
    return is_ready && bind(fd, (struct sockaddr *)&local, size) == 0;
}

/* Returns false with errno set. */
static bool open_socket(udp_server *s, endpoint e)
{
    static const endpoint EVERYWHERE = {0};
    static const binding UNBOUND = {0};
    s->fd = socket_open(&UNBOUND, endpoint_is_v4(&e) ? AF_INET : AF_INET6, SOCK_DGRAM);
    if (s->fd < 0 && endpoint_same_ip(&e, &EVERYWHERE)) {
        endpoint_from_ip("0.0.0.0", e.port, &e);
        s->fd = socket_open(&UNBOUND, AF_INET, SOCK_DGRAM);
    }
    socket_address local = {0};
    socklen_t size = sizeof local;
    if (s->fd < 0 || !bind_to(s->fd, &e) || getsockname(s->fd, &local.any, &size) != 0)
        return false;
    s->port = socket_endpoint(&local.any).port;
    socket_set_option(s->fd, SOL_SOCKET, SO_RCVBUF, SOCKET_BUFFER_BYTES);
    socket_set_option(s->fd, SOL_SOCKET, SO_SNDBUF, SOCKET_BUFFER_BYTES);
    /* Replies are small enough never to be split, which spares the kernel numbering each. */
    socket_set_option(s->fd, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_PROBE);
    return true;
}

static bool open_group(udp_server *s, const udp_server_settings *settings)
{
    s->group_fd = udp_group_open(&settings->group, s->fd, &settings->address);
    return s->group_fd >= 0 &&
           socket_set_option(s->group_fd, SOL_SOCKET, SO_RCVBUF, SOCKET_BUFFER_BYTES);
}

static bool start_thread(udp_server *s)
{
    if (!wakeup_open(&s->wakeup))
        return false;
    if (thread_start(&s->thread, "udp", serve, s))
        return true;
    wakeup_close(&s->wakeup);
    return false;
}

bt_status udp_server_start(registry *r, const udp_server_settings *settings, udp_server **out,
                           bt_error *error)
{
    udp_server *s = memory_new(1, sizeof *s);
    s->protocol.registry = r;
    s->protocol.allow_ip = settings->allow_ip;
    random_secret(&s->protocol.secret, sizeof s->protocol.secret);
    s->cluster = settings->cluster;
    s->group_fd = -1;
    char address[ENDPOINT_TEXT_SIZE], group[ENDPOINT_TEXT_SIZE];
    endpoint_format(&settings->address, address);
    endpoint_format(&settings->group, group);
    bool is_open = open_socket(s, settings->address);
    if (is_open && settings->group.port && !open_group(s, settings)) {
        error_set(error, BT_NETWORK,
                  "cannot hear the group %s beside UDP %s: %m; change --multicast or --udp", group,
                  address);
    } else if (is_open && start_thread(s)) {
        *out = s;
        return BT_OK;
    } else {
        error_set(error, BT_NETWORK, "cannot listen on UDP %s: %m; choose another with --udp",
                  address);
    }
    if (s->group_fd >= 0)
        close(s->group_fd);
    if (s->fd >= 0)
        close(s->fd);
    free(s);
    return BT_NETWORK;
}

uint16_t udp_server_port(const udp_server *s)
{
    return s->port;
}

void udp_server_stop(udp_server *s)
{
    if (!s)
        return;
    s->stopping = true;
    wakeup_raise(&s->wakeup);
    thread_join(s->thread);
    wakeup_close(&s->wakeup);
    if (s->group_fd >= 0)
        close(s->group_fd);
    close(s->fd);
    free(s);
}
