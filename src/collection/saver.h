/* The thread that writes what the roster notes as unsaved. It holds the lock only to copy. */
#pragma once

#include "collection/roster.h"

bt_status saver_start(bt_collection *c, bt_error *error);

/* Saves a last time. */
void saver_stop(bt_collection *c);
