/* A whole tracker: the registry, its store, both protocols and the site. For one thread. */
#pragma once

#include "base/log.h"
#include "tracker/settings.h"

typedef struct service service;

/* `wanted` and `l` must outlive the service. It answers once this returns. */
bt_status service_start(const settings *wanted, logger *l, service **out, bt_error *error);

/* With the ports that were taken. */
endpoint service_http_address(const service *s);
endpoint service_udp_address(const service *s);

/* Call it once a second. */
void service_tick(service *s);

/* Reads the list of torrents again. If that fails, it logs why and keeps the one it has. */
void service_reload(service *s);

/* Frees the service. Fails as store_close() does, and then keeps even an ephemeral database. */
bt_status service_stop(service *s, bt_error *error);
