/* The accept thread: owns the listening socket, and hands each caller to the crew unread. */
#pragma once

#include "swarm/crew.h"

typedef struct acceptor acceptor;

/* Listens on `wanted`, which may be BT_PORT_AUTOMATIC, and sets `*port`. */
bt_status acceptor_open(const binding *b, int wanted, uint16_t *port, acceptor **out,
                        bt_error *error);

bt_status acceptor_start(acceptor *a, crew *workers, logger *log, bt_error *error);

/* Joins the thread if it was started. Dismiss the crew first. */
void acceptor_close(acceptor *a);
