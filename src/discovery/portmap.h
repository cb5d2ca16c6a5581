/* Keeps the session's ports forwarded by the default IPv4 gateway, through NAT-PMP or else UPnP.
 *
 * The libraries block, so a thread of its own calls them. These functions are the main thread's. */
#pragma once

#include "base/log.h"
#include "net/reactor.h"

typedef struct portmap portmap;

/* Either port may be 0 for none. Returns NULL, with errno set, if the thread cannot start. */
portmap *portmap_start(reactor *r, uint16_t tcp_port, uint16_t udp_port, const log_source *log);

void portmap_set_udp_port(portmap *p, uint16_t port);

/* Begins to remove the mappings, and makes no more. */
void portmap_begin_closing(portmap *p);

/* Waits only while a mapping may be left on the gateway, and not beyond `deadline` or half a
 * second from the beginning of closing. A thread still in a library is left to end by itself, and
 * touches neither the reactor nor the log. Accepts NULL. */
void portmap_free(portmap *p, msec deadline);
