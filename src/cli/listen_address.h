/* Where the page and the RPC are served. */
#pragma once

#include "proto/endpoint.h"

/* `text` is the value of --listen, or NULL for 127.0.0.1:9091. A port alone is on loopback. */
endpoint listen_address_read(const char *text);

/* One at which this machine reaches that listener: loopback in place of "every address". */
endpoint listen_address_nearest(endpoint address);
