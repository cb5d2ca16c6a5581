#include "net/socket.h"

#include "base/error.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <unistd.h>

typedef union {
    struct sockaddr_in6 v6;
    struct sockaddr_in v4;
    struct sockaddr any;
} socket_address;

static int family_of(const endpoint *e)
{
    return endpoint_is_v4(e) ? AF_INET : AF_INET6;
}

static socklen_t to_address(const endpoint *e, socket_address *out)
{
    memset(out, 0, sizeof *out);
    if (endpoint_is_v4(e)) {
        out->v4.sin_family = AF_INET;
        out->v4.sin_port = htons(e->port);
        memcpy(&out->v4.sin_addr, e->ip + ENDPOINT_V4_OFFSET, sizeof out->v4.sin_addr);
        return sizeof out->v4;
    }
    out->v6.sin6_family = AF_INET6;
    out->v6.sin6_port = htons(e->port);
    memcpy(&out->v6.sin6_addr, e->ip, sizeof e->ip);
    return sizeof out->v6;
}

socklen_t socket_address_of(const endpoint *e, struct sockaddr_storage *out)
{
    socket_address address;
    socklen_t size = to_address(e, &address);
    memset(out, 0, sizeof *out);
    memcpy(out, &address, size);
    return size;
}

endpoint socket_endpoint(const struct sockaddr *address)
{
    socket_address copy;
    endpoint e = {.ip = {[10] = 0xff, [11] = 0xff}};
    if (address->sa_family == AF_INET) {
        memcpy(&copy.v4, address, sizeof copy.v4);
        memcpy(e.ip + ENDPOINT_V4_OFFSET, &copy.v4.sin_addr, sizeof copy.v4.sin_addr);
        e.port = ntohs(copy.v4.sin_port);
    } else {
        memcpy(&copy.v6, address, sizeof copy.v6);
        memcpy(e.ip, &copy.v6.sin6_addr, sizeof e.ip);
        e.port = ntohs(copy.v6.sin6_port);
    }
    return e;
}

/* Closes `fd` and returns -1, keeping errno. */
static int give_up(int fd)
{
    int cause = errno;
    close(fd);
    errno = cause;
    return -1;
}

bool socket_set_option(int fd, int level, int option, int value)
{
    return setsockopt(fd, level, option, &value, sizeof value) == 0;
}

static bool bind_to(int fd, endpoint local, uint16_t port)
{
    socket_address address;
    local.port = port;
    socklen_t size = to_address(&local, &address);
    return bind(fd, &address.any, size) == 0;
}

/* Binding to the device, not to its address, keeps the routing table from choosing another. */
static int open_on_interface(const binding *b, int family, int type)
{
    int fd = socket(family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    socklen_t length = (socklen_t)strlen(b->interface);
    if (fd >= 0 && length > 0 &&
        setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, b->interface, length) != 0)
        return give_up(fd);
    return fd;
}

int socket_open(const binding *b, int family, int type)
{
    if (b->has_address && family != family_of(&b->address)) {
        errno = EAFNOSUPPORT;
        return -1;
    }
    int fd = open_on_interface(b, family, type);
    if (fd < 0 || !b->has_address)
        return fd;
    /* Leaves the port to connect(), which can share one among many destinations. */
    socket_set_option(fd, IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, 1);
    return bind_to(fd, b->address, 0) ? fd : give_up(fd);
}

static bool parse_address(const char *text, endpoint *out)
{
    char bare[ENDPOINT_TEXT_SIZE];
    size_t length = strlen(text);
    if (length > 2 && length < sizeof bare && text[0] == '[' && text[length - 1] == ']') {
        snprintf(bare, sizeof bare, "%.*s", (int)length - 2, text + 1);
        text = bare;
    }
    return endpoint_from_ip(text, 0, out);
}

static const char *binding_advice(const binding *b, int cause)
{
    if (b->has_address)
        return "give an address of this machine, or an interface's name";
    return cause == EPERM ? "before Linux 5.7 only root may name an interface, so give its address"
                          : "give an interface or an address that \"ip address\" lists";
}

bt_status binding_parse(const char *text, binding *out, bt_error *error)
{
    *out = (binding){0};
    if (!text)
        return BT_OK;
    binding b = {0};
    b.has_address = parse_address(text, &b.address);
    if (!b.has_address) {
        if (!*text || strlen(text) >= sizeof b.interface)
            return error_set(error, BT_INVALID, "cannot bind to \"%s\": no such device; %s", text,
                             binding_advice(&b, ENODEV));
        snprintf(b.interface, sizeof b.interface, "%s", text);
    }
    int fd = socket_open(&b, b.has_address ? family_of(&b.address) : AF_INET, SOCK_STREAM);
    if (fd < 0)
        return error_set(error, BT_INVALID, "cannot bind to \"%s\": %m; %s", text,
                         binding_advice(&b, errno));
    close(fd);
    *out = b;
    return BT_OK;
}

bool binding_reaches(const binding *b, const endpoint *remote)
{
    return !b->has_address || family_of(&b->address) == family_of(remote);
}

static int listen_at(const binding *b, endpoint local, uint16_t *port)
{
    int fd = open_on_interface(b, family_of(&local), SOCK_STREAM);
    if (fd < 0)
        return -1;
    socket_set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
    if (!endpoint_is_v4(&local))
        socket_set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, b->has_address);
    socket_address bound = {0};
    socklen_t size = sizeof bound;
    if (!bind_to(fd, local, *port) || listen(fd, SOMAXCONN) != 0 ||
        getsockname(fd, &bound.any, &size) != 0)
        return give_up(fd);
    *port = socket_endpoint(&bound.any).port;
    return fd;
}

bt_status socket_listen(const binding *b, uint16_t *port, int *fd, bt_error *error)
{
    static const endpoint ANY_OF_BOTH = {0};
    static const endpoint ANY_V4 = {.ip = {[10] = 0xff, [11] = 0xff}};
    *fd = listen_at(b, b->has_address ? b->address : ANY_OF_BOTH, port);
    if (*fd < 0 && !b->has_address && errno != EADDRINUSE)
        *fd = listen_at(b, ANY_V4, port);
    if (*fd >= 0)
        return BT_OK;
    int cause = errno;
    error_set(error, BT_NETWORK, "cannot listen on port %u: %m%s", *port,
              cause == EADDRINUSE || cause == EACCES ? "; choose another port" : "");
    errno = cause;
    return BT_NETWORK;
}

int socket_accept(int listener, endpoint *remote)
{
    socket_address address = {0};
    socklen_t size = sizeof address;
    int fd = accept4(listener, &address.any, &size, SOCK_CLOEXEC);
    if (fd < 0)
        return -1;
    socket_set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    *remote = socket_endpoint(&address.any);
    return fd;
}

static int open_towards(const binding *b, const endpoint *remote, int type)
{
    int fd = socket_open(b, family_of(remote), type);
    if (fd < 0)
        return -1;
    socket_address address;
    socklen_t size = to_address(remote, &address);
    return connect(fd, &address.any, size) == 0 || errno == EINPROGRESS ? fd : give_up(fd);
}

int socket_begin_connect(const binding *b, const endpoint *remote)
{
    return open_towards(b, remote, SOCK_STREAM);
}

int socket_connect_udp(const binding *b, const endpoint *remote)
{
    return open_towards(b, remote, SOCK_DGRAM);
}

bool socket_finish_connect(int fd)
{
    int failure = 0;
    socklen_t size = sizeof failure;
    if (getsockopt(fd, SOL_SOCKET, SO_ERROR, &failure, &size) != 0)
        return false;
    if (failure != 0) {
        errno = failure;
        return false;
    }
    socket_set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    return fcntl(fd, F_SETFL, 0) == 0;
}

static void put_control(struct msghdr *message, int level, int type, const void *data, size_t size)
{
    struct cmsghdr *header = message->msg_control;
    *header = (struct cmsghdr){.cmsg_len = CMSG_LEN(size), .cmsg_level = level, .cmsg_type = type};
    memcpy(CMSG_DATA(header), data, size);
    message->msg_controllen = CMSG_SPACE(size);
}

bool socket_send_from(int fd, span datagram, const endpoint *to, const endpoint *from,
                      unsigned interface)
{
    struct sockaddr_storage address;
    socket_control control = {0};
    struct msghdr message = {.msg_name = &address,
                             .msg_namelen = socket_address_of(to, &address),
                             .msg_iov = &(struct iovec){(void *)datagram.data, datagram.size},
                             .msg_iovlen = 1,
                             .msg_control = &control};
    if (endpoint_is_v4(from)) {
        struct in_pktinfo origin = {.ipi_ifindex = (int)interface};
        memcpy(&origin.ipi_spec_dst, from->ip + ENDPOINT_V4_OFFSET, sizeof origin.ipi_spec_dst);
        put_control(&message, IPPROTO_IP, IP_PKTINFO, &origin, sizeof origin);
    } else if (interface || !endpoint_is_unspecified(from)) {
        struct in6_pktinfo origin = {.ipi6_ifindex = interface};
        memcpy(&origin.ipi6_addr, from->ip, sizeof origin.ipi6_addr);
        put_control(&message, IPPROTO_IPV6, IPV6_PKTINFO, &origin, sizeof origin);
    }
    return sendmsg(fd, &message, 0) >= 0;
}
