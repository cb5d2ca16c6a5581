/* Names the program behind a peer id (BEP 20). */
#pragma once

#include "proto/extension.h"
#include "proto/wire.h"

/* Ours: "bittorrent" at version 0.1.0. */
#define CLIENT_ID_PREFIX "-bC0100-"

/* "Transmission 3.0.0", or the id's first bytes if they mean nothing to us. Always printable. */
char *client_name_from_id(const uint8_t id[WIRE_ID_SIZE], char out[CLIENT_NAME_SIZE]);
