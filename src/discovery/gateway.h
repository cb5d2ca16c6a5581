/* One way of asking a gateway to forward a port. Every call blocks, for seconds at worst. */
#pragma once

#include "net/interfaces.h"

enum {
    GATEWAY_LEASE_S = 3600
};

typedef struct {
    binding binding;
    endpoint address; /* the gateway's; its port means nothing */
    attachment ours;
} gateway_route;

typedef struct {
    bool udp;
    uint16_t port;          /* ours, and the one to ask for outside */
    uint16_t external_port; /* 0 until the gateway grants one */
    uint32_t lease_s;
} port_mapping;

/* Every failure is BT_NETWORK. */
typedef struct {
    const char *name;
    /* Finds out whether the gateway speaks this protocol, and changes nothing there. Returns a
     * handle for the other calls, or NULL. */
    void *(*open)(const gateway_route *route, bt_error *error);
    /* Makes or renews the mapping, and sets its external port and lease. */
    bt_status (*map)(void *handle, port_mapping *m, bt_error *error);
    bt_status (*unmap)(void *handle, const port_mapping *m, bt_error *error);
    void (*close)(void *handle);
} gateway_protocol;

extern const gateway_protocol GATEWAY_NATPMP;
extern const gateway_protocol GATEWAY_UPNP;
