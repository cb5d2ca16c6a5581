#include "net/interfaces.h"

#include <ifaddrs.h>
#include <limits.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>

/* The columns of the kernel's routing table that follow the interface's name. */
enum {
    ROUTE_DESTINATION,
    ROUTE_GATEWAY,
    ROUTE_FLAGS,
    ROUTE_REFERENCES,
    ROUTE_USES,
    ROUTE_METRIC,
    ROUTE_MASK,
    ROUTE_COLUMNS,
};

bool binding_is_loopback(const binding *b)
{
    return b->has_address ? endpoint_is_loopback(&b->address) : strcmp(b->interface, "lo") == 0;
}

bool interfaces_is_link_local_v6(const endpoint *e)
{
    return e->ip[0] == 0xfe && (e->ip[1] & 0xc0) == 0x80;
}

static bool describe(const struct ifaddrs *item, attachment *out)
{
    const struct sockaddr *address = item->ifa_addr;
    if (!address || (address->sa_family != AF_INET && address->sa_family != AF_INET6) ||
        (item->ifa_flags & (IFF_UP | IFF_RUNNING | IFF_LOOPBACK)) != (IFF_UP | IFF_RUNNING))
        return false;
    memset(out, 0, sizeof *out);
    /* An address with a label is listed under "eth0:label". */
    snprintf(out->name, sizeof out->name, "%.*s", (int)strcspn(item->ifa_name, ":"),
             item->ifa_name);
    out->index = if_nametoindex(out->name);
    out->address = socket_endpoint(address);
    out->multicast = item->ifa_flags & IFF_MULTICAST;
    return out->index != 0 && !interfaces_is_link_local_v6(&out->address);
}

static bool is_allowed(const binding *b, const attachment *a)
{
    if (!b->has_address)
        return !*b->interface || strcmp(b->interface, a->name) == 0;
    endpoint bound = b->address;
    bound.port = 1;
    bool is_wildcard = !endpoint_is_dialable(&bound);
    return is_wildcard ? binding_reaches(b, &a->address) : endpoint_same_ip(&bound, &a->address);
}

static const attachment *find(const attachment *all, size_t count, const char *name, bool v4)
{
    for (size_t i = 0; i < count; i++)
        if (strcmp(all[i].name, name) == 0 && endpoint_is_v4(&all[i].address) == v4)
            return &all[i];
    return NULL;
}

size_t interfaces_list(const binding *b, attachment out[ATTACHMENTS_MAX])
{
    struct ifaddrs *all = NULL;
    if (getifaddrs(&all) != 0)
        return 0;
    size_t count = 0;
    for (const struct ifaddrs *item = all; item && count < ATTACHMENTS_MAX; item = item->ifa_next) {
        attachment *a = &out[count];
        if (describe(item, a) && is_allowed(b, a) &&
            !find(out, count, a->name, endpoint_is_v4(&a->address)))
            count++;
    }
    freeifaddrs(all);
    return count;
}

/* Leaves only the interface's name in `line`. */
static bool parse_default_route(char *line, endpoint *gateway, unsigned long *metric)
{
    char *name_end = line + strcspn(line, "\t ");
    char *at = name_end;
    unsigned long columns[ROUTE_COLUMNS];
    for (size_t i = 0; i < ROUTE_COLUMNS; i++)
        columns[i] = strtoul(at, &at, i == ROUTE_METRIC ? 10 : 16);
    *name_end = '\0';
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_addr.s_addr = (in_addr_t)columns[ROUTE_GATEWAY]};
    *gateway = socket_endpoint((const struct sockaddr *)&address);
    *metric = columns[ROUTE_METRIC];
    return columns[ROUTE_MASK] == 0 && columns[ROUTE_GATEWAY] != 0;
}

bool interfaces_find_gateway(const binding *b, endpoint *gateway, attachment *ours)
{
    attachment all[ATTACHMENTS_MAX];
    size_t count = interfaces_list(b, all);
    FILE *routes = fopen("/proc/thread-self/net/route", "re");
    if (!routes)
        return false;
    unsigned long best = ULONG_MAX;
    for (char line[256]; fgets(line, sizeof line, routes);) {
        endpoint next_hop;
        unsigned long metric = 0;
        if (!parse_default_route(line, &next_hop, &metric) || metric >= best)
            continue;
        const attachment *a = find(all, count, line, true);
        if (a) {
            best = metric;
            *gateway = next_hop;
            *ours = *a;
        }
    }
    fclose(routes);
    return best != ULONG_MAX;
}
