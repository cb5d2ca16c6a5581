/* UPnP IGD, through miniupnpc.
 *
 * Anyone on the network can answer a search with any URL, so only URLs on the gateway itself are
 * followed. UPNP_GetValidIGD() would fetch them all, and its parameters and results change at API
 * version 18; the calls used here are the same on both sides of that. */
#include "discovery/gateway.h"

#include "base/error.h"
#include "base/memory.h"

#include <miniupnpc/miniupnpc.h>
#include <miniupnpc/upnpcommands.h>
#include <miniupnpc/upnperrors.h>

#include <poll.h>
#include <stdio.h>
#include <sys/select.h>
#include <unistd.h>

enum {
    SEARCH_MS = 1200, /* devices get the whole seconds of this to answer in */
    SEARCH_HOPS = 2,
    DEVICES_MAX = 8,
    CONNECT_MS = 2000,
    HTTP_PORT = 80,
    DESCRIPTOR_MARGIN = 128,
    FIELD_SIZE = 128, /* the library writes at most 80 bytes to a field */
    NO_SUCH_INDEX = 713,
    NO_SUCH_ENTRY = 714,
    ONLY_PERMANENT_LEASES = 725,
};

static const char DESCRIPTION[] = "bittorrent";

typedef struct {
    gateway_route route;
    struct UPNPUrls urls;
    struct IGDdatas services;
    char our_address[ENDPOINT_TEXT_SIZE];
} device;

/* A mapping in the library's terms. */
typedef struct {
    char port[8];
    const char *protocol;
} mapping_name;

static bool is_on_gateway(const device *d, const char *url, endpoint *server)
{
    static const char SCHEME[] = "http://";
    if (!url || strncmp(url, SCHEME, strlen(SCHEME)) != 0)
        return false;
    url += strlen(SCHEME);
    char authority[HOST_NAME_SIZE];
    snprintf(authority, sizeof authority, "%.*s", (int)strcspn(url, "/"), url);
    char host[HOST_NAME_SIZE];
    uint16_t port = HTTP_PORT;
    bool has_port = endpoint_split(authority, host, &port);
    return endpoint_from_ip(has_port ? host : authority, port, server) &&
           endpoint_same_ip(server, &d->route.address);
}

/* Where it cannot connect, miniupnpc writes to standard error; and if that takes long it calls
 * select(), which aborts on a high descriptor. So the way is tried before the library takes it. */
static bt_status check_url(const device *d, const char *url, bt_error *error)
{
    endpoint server;
    if (!is_on_gateway(d, url, &server))
        return error_set(error, BT_NETWORK, "a device answered that is not the gateway");
    int fd = socket_begin_connect(&d->route.binding, &server);
    if (fd < 0)
        return error_set(error, BT_NETWORK, "cannot connect: %m");
    bt_status status = BT_OK;
    if (fd >= FD_SETSIZE - DESCRIPTOR_MARGIN)
        status = error_set(error, BT_NETWORK, "too many connections are open for miniupnpc");
    else if (poll(&(struct pollfd){.fd = fd, .events = POLLOUT}, 1, CONNECT_MS) != 1)
        status = error_set(error, BT_NETWORK, "no answer");
    else if (!socket_finish_connect(fd))
        status = error_set(error, BT_NETWORK, "cannot connect: %m");
    close(fd);
    return status;
}

/* A modem offers both an IP and a PPP connection, of which one is up. */
static void prefer_connected_service(device *d, const char *url)
{
    if (!*d->services.second.servicetype || UPNPIGD_IsConnected(&d->urls, &d->services))
        return;
    d->services.first = d->services.second;
    FreeUPNPUrls(&d->urls);
    GetUPNPUrls(&d->urls, &d->services, url, 0);
}

static bt_status adopt(device *d, const char *url, bt_error *error)
{
    if (check_url(d, url, error) != BT_OK)
        return BT_NETWORK;
    if (UPNP_GetIGDFromUrl(url, &d->urls, &d->services, d->our_address, sizeof d->our_address) != 1)
        return error_set(error, BT_NETWORK, "cannot read the gateway's description");
    bt_status status = *d->services.first.servicetype
                           ? check_url(d, d->urls.controlURL, error)
                           : error_set(error, BT_NETWORK, "the gateway offers no port mapping");
    if (status == BT_OK)
        prefer_connected_service(d, url);
    else
        FreeUPNPUrls(&d->urls);
    return status;
}

static void *open_gateway(const gateway_route *route, bt_error *error)
{
    if (route->binding.has_address || *route->binding.interface) {
        error_set(error, BT_NETWORK, "skipped, since miniupnpc's sockets cannot be bound");
        return NULL;
    }
    device *d = memory_new(1, sizeof *d);
    d->route = *route;
    int failure = 0;
    struct UPNPDev *found = upnpDiscover(SEARCH_MS, route->ours.name, "", UPNP_LOCAL_PORT_ANY, 0,
                                         SEARCH_HOPS, &failure);
    bt_status status = error_set(error, BT_NETWORK, "no answer");
    size_t tried = 0;
    for (struct UPNPDev *at = found; at && status != BT_OK && tried < DEVICES_MAX; at = at->pNext) {
        endpoint server;
        tried += is_on_gateway(d, at->descURL, &server);
        status = adopt(d, at->descURL, error);
    }
    freeUPNPDevlist(found);
    if (status == BT_OK)
        return d;
    free(d);
    return NULL;
}

static mapping_name name_of(const port_mapping *m)
{
    mapping_name name = {.protocol = m->udp ? "UDP" : "TCP"};
    snprintf(name.port, sizeof name.port, "%u", m->port);
    return name;
}

static bt_status status_of(int result, bt_error *error)
{
    if (result == UPNPCOMMAND_SUCCESS)
        return BT_OK;
    const char *meaning = strupnperror(result);
    return error_set(error, BT_NETWORK, "error %d (%s)", result, meaning ? meaning : "unknown");
}

/* Fails unless the external port is free or ours. Some gateways let any host replace or delete any
 * mapping; and one to this host that we did not make is the user's own. */
static bt_status check_owner(const device *d, const port_mapping *m, bool *exists, bt_error *error)
{
    if (check_url(d, d->urls.controlURL, error) != BT_OK)
        return BT_NETWORK;
    mapping_name name = name_of(m);
    struct {
        char host[FIELD_SIZE], port[FIELD_SIZE], description[FIELD_SIZE];
        char enabled[FIELD_SIZE], lease[FIELD_SIZE];
    } entry = {0};
    int result = UPNP_GetSpecificPortMappingEntry(
        d->urls.controlURL, d->services.first.servicetype, name.port, name.protocol, NULL,
        entry.host, entry.port, entry.description, entry.enabled, entry.lease);
    *exists = result == UPNPCOMMAND_SUCCESS;
    if (!*exists)
        return result == NO_SUCH_ENTRY || result == NO_SUCH_INDEX ? BT_OK
                                                                  : status_of(result, error);
    bool made_by_us = m->external_port != 0 || strcmp(entry.description, DESCRIPTION) == 0;
    if (made_by_us && strcmp(entry.host, d->our_address) == 0 && strcmp(entry.port, name.port) == 0)
        return BT_OK;
    return error_set(error, BT_NETWORK, "it is already forwarded to %s:%s, and is left alone",
                     entry.host, entry.port);
}

static int add(const device *d, const port_mapping *m, uint32_t lease_s)
{
    mapping_name name = name_of(m);
    char lease[16];
    snprintf(lease, sizeof lease, "%u", lease_s);
    return UPNP_AddPortMapping(d->urls.controlURL, d->services.first.servicetype, name.port,
                               name.port, d->our_address, DESCRIPTION, name.protocol, NULL, lease);
}

static bt_status map(void *handle, port_mapping *m, bt_error *error)
{
    const device *d = handle;
    bool exists = false;
    if (check_owner(d, m, &exists, error) != BT_OK)
        return BT_NETWORK;
    int result = add(d, m, GATEWAY_LEASE_S);
    if (result == ONLY_PERMANENT_LEASES)
        result = add(d, m, 0);
    if (result == UPNPCOMMAND_SUCCESS) {
        m->external_port = m->port;
        m->lease_s = GATEWAY_LEASE_S;
    }
    return status_of(result, error);
}

static bt_status unmap(void *handle, const port_mapping *m, bt_error *error)
{
    const device *d = handle;
    bool exists = false;
    bt_status status = check_owner(d, m, &exists, error);
    if (status != BT_OK || !exists)
        return status;
    mapping_name name = name_of(m);
    return status_of(UPNP_DeletePortMapping(d->urls.controlURL, d->services.first.servicetype,
                                            name.port, name.protocol, NULL),
                     error);
}

static void close_gateway(void *handle)
{
    device *d = handle;
    FreeUPNPUrls(&d->urls);
    free(d);
}

const gateway_protocol GATEWAY_UPNP = {"UPnP", open_gateway, map, unmap, close_gateway};
