/* Fills a new collection from its vault. */
#pragma once

#include "collection/roster.h"

/* Leaves the session's torrents alone, and after a failure the vault too. */
bt_status loader_run(bt_collection *c, bt_error *error);
