/* NAT-PMP (RFC 6886), through libnatpmp. The gateway keeps each host's mappings apart. */
#include "discovery/gateway.h"

#include "base/clock.h"
#include "base/error.h"
#include "base/memory.h"

#include <poll.h>
#include <unistd.h>

#define ENABLE_STRNATPMPERR
#include <natpmp.h>

enum {
    PATIENCE_MS = 1700, /* three tries, where the library would go on for two minutes */
    RETRY_CHECK_MS = 50,
};

/* Each request has a socket of its own, so that no late reply is taken for the next one's. */
static bt_status open_client(const gateway_route *route, natpmp_t *client, bt_error *error)
{
    endpoint server = route->address;
    server.port = NATPMP_PORT;
    int fd = socket_connect_udp(&route->binding, &server);
    if (fd < 0)
        return error_set(error, BT_NETWORK, "%m");
    /* initnatpmp() would make a socket that knows nothing of the binding. */
    uint8_t compact[ENDPOINT_COMPACT_V6];
    endpoint_to_compact(&server, compact);
    *client = (natpmp_t){.s = fd};
    memcpy(&client->gateway, compact, sizeof client->gateway);
    return BT_OK;
}

/* Closes the client. `sent` is what the library returned for the request. */
static bt_status await_reply(natpmp_t *client, int sent, natpmpresp_t *reply, bt_error *error)
{
    int result = sent < 0 ? sent : NATPMP_TRYAGAIN;
    msec deadline = clock_now() + PATIENCE_MS;
    while (result == NATPMP_TRYAGAIN && clock_now() < deadline) {
        poll(&(struct pollfd){.fd = client->s, .events = POLLIN}, 1, RETRY_CHECK_MS);
        result = readnatpmpresponseorretry(client, reply);
    }
    closenatpmp(client);
    if (result == 0)
        return BT_OK;
    return error_set(error, BT_NETWORK, "%s",
                     result == NATPMP_TRYAGAIN ? "no answer" : strnatpmperr(result));
}

static void *open_gateway(const gateway_route *route, bt_error *error)
{
    natpmp_t client = {0};
    natpmpresp_t reply = {0};
    if (open_client(route, &client, error) != BT_OK ||
        await_reply(&client, sendpublicaddressrequest(&client), &reply, error) != BT_OK)
        return NULL;
    return memory_copy(route, sizeof *route);
}

static bt_status request(const gateway_route *route, const port_mapping *m, uint16_t external_port,
                         uint32_t lease_s, natpmpresp_t *reply, bt_error *error)
{
    natpmp_t client = {0};
    if (open_client(route, &client, error) != BT_OK)
        return BT_NETWORK;
    int protocol = m->udp ? NATPMP_PROTOCOL_UDP : NATPMP_PROTOCOL_TCP;
    int sent = sendnewportmappingrequest(&client, protocol, m->port, external_port, lease_s);
    return await_reply(&client, sent, reply, error);
}

static bt_status map(void *handle, port_mapping *m, bt_error *error)
{
    natpmpresp_t reply = {0};
    uint16_t wish = m->external_port ? m->external_port : m->port;
    if (request(handle, m, wish, GATEWAY_LEASE_S, &reply, error) != BT_OK)
        return BT_NETWORK;
    if (reply.type != (m->udp ? NATPMP_RESPTYPE_UDPPORTMAPPING : NATPMP_RESPTYPE_TCPPORTMAPPING) ||
        reply.pnu.newportmapping.privateport != m->port ||
        reply.pnu.newportmapping.mappedpublicport == 0 || reply.pnu.newportmapping.lifetime == 0)
        return error_set(error, BT_NETWORK, "the gateway's answer grants no such mapping");
    m->external_port = reply.pnu.newportmapping.mappedpublicport;
    m->lease_s = reply.pnu.newportmapping.lifetime;
    return BT_OK;
}

static bt_status unmap(void *handle, const port_mapping *m, bt_error *error)
{
    natpmpresp_t reply = {0};
    return request(handle, m, 0, 0, &reply, error);
}

const gateway_protocol GATEWAY_NATPMP = {"NAT-PMP", open_gateway, map, unmap, free};
