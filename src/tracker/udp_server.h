/* Answers BEP 15 on one UDP socket, and for a multicast group, from a thread of its own. */
#pragma once

#include "tracker/cluster/cluster.h"
#include "tracker/registry.h"

#include <bittorrent/error.h>

typedef struct udp_server udp_server;

typedef struct {
    endpoint address; /* an IP of all zeros is every address of both families; port 0 is any */
    bool allow_ip;    /* believe the address that an announce names */
    cluster *cluster; /* may be NULL; must outlive the server */
    endpoint group;   /* port 0 is none; needs `cluster`, as only the master answers */
} udp_server_settings;

/* `r` must outlive the server. Fails with BT_NETWORK. */
bt_status udp_server_start(registry *r, const udp_server_settings *settings, udp_server **out,
                           bt_error *error);

uint16_t udp_server_port(const udp_server *s);

/* Joins the thread and frees the server. Harmless on NULL. */
void udp_server_stop(udp_server *s);
