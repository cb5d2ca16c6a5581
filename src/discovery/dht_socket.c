#include "discovery/dht_socket.h"

#include "storage/disk.h"

#include <errno.h>
#include <netinet/in.h>

static const endpoint ANY[KRPC_FAMILIES] = {[KRPC_V4] = {.ip = {[10] = 0xff, [11] = 0xff}}};

static bool set_options(int fd, krpc_family family)
{
    if (family == KRPC_V4)
        return socket_set_option(fd, IPPROTO_IP, IP_PKTINFO, 1);
    return socket_set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1) &&
           socket_set_option(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
}

int dht_socket_open(const binding *b, krpc_family family, uint16_t *port)
{
    if (!binding_reaches(b, &ANY[family])) {
        errno = EAFNOSUPPORT;
        return -1;
    }
    /* The address is bound here, together with the port. */
    binding device = *b;
    device.has_address = false;
    int fd = socket_open(&device, family == KRPC_V4 ? AF_INET : AF_INET6, SOCK_DGRAM);
    endpoint local = b->has_address ? b->address : ANY[family];
    local.port = *port;
    struct sockaddr_storage address;
    socklen_t size = socket_address_of(&local, &address);
    if (fd < 0 || !set_options(fd, family) || bind(fd, (struct sockaddr *)&address, size) != 0 ||
        getsockname(fd, (struct sockaddr *)&address, &size) != 0) {
        disk_close(fd);
        return -1;
    }
    *port = socket_endpoint((struct sockaddr *)&address).port;
    return fd;
}

static endpoint read_local_address(struct msghdr *message)
{
    endpoint local = {0};
    const struct cmsghdr *header = CMSG_FIRSTHDR(message);
    if (header && header->cmsg_level == IPPROTO_IP && header->cmsg_type == IP_PKTINFO) {
        local = ANY[KRPC_V4];
        memcpy(local.ip + ENDPOINT_V4_OFFSET,
               CMSG_DATA(header) + offsetof(struct in_pktinfo, ipi_spec_dst),
               sizeof(struct in_addr));
    } else if (header && header->cmsg_level == IPPROTO_IPV6 && header->cmsg_type == IPV6_PKTINFO) {
        memcpy(local.ip, CMSG_DATA(header) + offsetof(struct in6_pktinfo, ipi6_addr),
               sizeof local.ip);
    }
    return local;
}

ssize_t dht_socket_receive(int fd, uint8_t *out, size_t size, dht_route *route)
{
    struct sockaddr_storage from = {0};
    socket_control control;
    struct msghdr message = {.msg_name = &from,
                             .msg_namelen = sizeof from,
                             .msg_iov = &(struct iovec){out, size},
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = sizeof control};
    ssize_t got = recvmsg(fd, &message, 0);
    if (got >= 0)
        *route =
            (dht_route){socket_endpoint((struct sockaddr *)&from), read_local_address(&message)};
    return got;
}

bool dht_socket_send(int fd, span packet, const dht_route *route)
{
    return socket_send_from(fd, packet, &route->remote, &route->local, 0);
}
