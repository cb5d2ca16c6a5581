#include "net/multicast.h"

#include <errno.h>
#include <netinet/in.h>
#include <unistd.h>

static int level_of(const endpoint *group)
{
    return endpoint_is_v4(group) ? IPPROTO_IP : IPPROTO_IPV6;
}

int multicast_open(const endpoint *group)
{
    struct sockaddr_storage address;
    socklen_t size = socket_address_of(group, &address);
    int fd = socket_open(&(binding){0}, address.ss_family, SOCK_DGRAM);
    if (fd < 0)
        return -1;
    int on = 1;
    int tell_interface = endpoint_is_v4(group) ? IP_PKTINFO : IPV6_RECVPKTINFO;
    if (setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
        setsockopt(fd, level_of(group), tell_interface, &on, sizeof on) == 0 &&
        bind(fd, (struct sockaddr *)&address, size) == 0)
        return fd;
    int cause = errno;
    close(fd);
    errno = cause;
    return -1;
}

bool multicast_join(int fd, const endpoint *group, const attachment *on)
{
    struct group_req request = {.gr_interface = on->index};
    socket_address_of(group, &request.gr_group);
    return setsockopt(fd, level_of(group), MCAST_JOIN_GROUP, &request, sizeof request) == 0;
}

bool multicast_send(int fd, const endpoint *group, const attachment *on, span datagram)
{
    return socket_send_from(fd, datagram, group, &on->address, on->index);
}

static unsigned interface_of(const socket_control *space)
{
    if (space->header.cmsg_level == IPPROTO_IP) {
        struct in_pktinfo arrival;
        memcpy(&arrival, space->bytes + CMSG_LEN(0), sizeof arrival);
        return (unsigned)arrival.ipi_ifindex;
    }
    struct in6_pktinfo arrival;
    memcpy(&arrival, space->bytes + CMSG_LEN(0), sizeof arrival);
    return arrival.ipi6_ifindex;
}

ssize_t multicast_receive(int fd, void *out, size_t size, endpoint *from, unsigned *interface_index)
{
    struct sockaddr_storage address = {0};
    socket_control control = {0};
    struct iovec part = {out, size};
    struct msghdr message = {.msg_name = &address,
                             .msg_namelen = sizeof address,
                             .msg_iov = &part,
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = sizeof control};
    ssize_t received = recvmsg(fd, &message, 0);
    if (received < 0)
        return -1;
    *from = socket_endpoint((struct sockaddr *)&address);
    *interface_index = interface_of(&control);
    return message.msg_flags & MSG_TRUNC ? 0 : received;
}
