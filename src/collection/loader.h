/* Fills a new collection from its ledger. */
#pragma once

#include "collection/roster.h"

/* Leaves the session's torrents alone, and after a failure the ledger too. */
bt_status loader_run(bt_collection *c, bt_error *error);
