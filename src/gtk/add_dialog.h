/* Asks where new torrents go and, for a single one, which of its files to fetch. */
#pragma once

#include "gtk/client.h"

/* `sources` are bt_source, at least one. The dialog keeps its own reference to the array. */
void add_dialog_show(client *c, GArray *sources);
