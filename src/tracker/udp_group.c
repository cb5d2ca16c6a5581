#include "tracker/udp_group.h"

#include "net/multicast.h"
#include "net/socket.h"

#include <errno.h>
#include <netinet/in.h>
#include <unistd.h>

/* By default a socket hears what any other has joined. */
static void hear_only_own_groups(int fd)
{
    socket_set_option(fd, IPPROTO_IP, IP_MULTICAST_ALL, 0);
    socket_set_option(fd, IPPROTO_IPV6, IPV6_MULTICAST_ALL, 0);
}

static bool join_interfaces(int fd, const endpoint *group, const endpoint *own)
{
    bool is_any = endpoint_is_unspecified(own);
    attachment places[ATTACHMENTS_MAX + 1] = {0};
    size_t count = interfaces_list(&(binding){.has_address = !is_any, .address = *own}, places);
    /* A public address that is kept on the loopback interface is reached through any other. */
    if (count == 0 && !endpoint_is_loopback(own)) {
        is_any = true;
        count = interfaces_list(&(binding){0}, places);
    }
    if (is_any || endpoint_is_loopback(own))
        places[count++].index = if_nametoindex("lo");
    bool joined = false;
    errno = ENODEV;
    for (size_t i = 0; i < count; i++)
        joined |= multicast_join(fd, group, &places[i]);
    return joined;
}

int udp_group_open(const endpoint *group, int own_fd, const endpoint *own)
{
    if (endpoint_is_v4(group) != endpoint_is_v4(own) && !endpoint_same_ip(own, &(endpoint){0})) {
        errno = EAFNOSUPPORT;
        return -1;
    }
    hear_only_own_groups(own_fd);
    /* The two may have the same port. Nobody else may share it afterwards. */
    socket_set_option(own_fd, SOL_SOCKET, SO_REUSEADDR, 1);
    int fd = multicast_open(group);
    socket_set_option(own_fd, SOL_SOCKET, SO_REUSEADDR, 0);
    if (fd < 0)
        return -1;
    hear_only_own_groups(fd);
    if (join_interfaces(fd, group, own))
        return fd;
    int cause = errno;
    close(fd);
    errno = cause;
    return -1;
}
