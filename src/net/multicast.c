#include "net/multicast.h"

#include <errno.h>
#include <netinet/in.h>
#include <unistd.h>

typedef union {
    char bytes[CMSG_SPACE(sizeof(struct in6_pktinfo))];
    struct cmsghdr header;
} control_space;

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

static size_t put_control(control_space *space, int level, int type, const void *data, size_t size)
{
    space->header.cmsg_level = level;
    space->header.cmsg_type = type;
    space->header.cmsg_len = CMSG_LEN(size);
    memcpy(space->bytes + CMSG_LEN(0), data, size);
    return CMSG_SPACE(size);
}

static size_t put_origin(control_space *space, const attachment *on)
{
    uint8_t source[ENDPOINT_COMPACT_V6];
    if (endpoint_to_compact(&on->address, source) == ENDPOINT_COMPACT_V4) {
        struct in_pktinfo origin = {.ipi_ifindex = (int)on->index};
        memcpy(&origin.ipi_spec_dst, source, sizeof origin.ipi_spec_dst);
        return put_control(space, IPPROTO_IP, IP_PKTINFO, &origin, sizeof origin);
    }
    struct in6_pktinfo origin = {.ipi6_ifindex = on->index};
    memcpy(&origin.ipi6_addr, source, sizeof origin.ipi6_addr);
    return put_control(space, IPPROTO_IPV6, IPV6_PKTINFO, &origin, sizeof origin);
}

bool multicast_send(int fd, const endpoint *group, const attachment *on, span datagram)
{
    struct sockaddr_storage address;
    control_space control = {0};
    struct iovec part = {(void *)datagram.data, datagram.size};
    struct msghdr message = {.msg_name = &address,
                             .msg_namelen = socket_address_of(group, &address),
                             .msg_iov = &part,
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = put_origin(&control, on)};
    return sendmsg(fd, &message, 0) >= 0;
}

static unsigned interface_of(const control_space *space)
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
    control_space control = {0};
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
