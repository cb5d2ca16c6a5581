/* The main window: shows what the engine tells, from its start to its stop. */
#pragma once

#include "gtk/client.h"
#include "gtk/launch.h"

/* `c` has only its application set. `l` must outlast it. */
void window_open(client *c, const launch *l);

/* Hides the window at once. The application ends when the engine has stopped. */
void window_close(client *c);

/* After the main loop has ended. Does nothing if the window was never opened. */
void window_free(client *c);
