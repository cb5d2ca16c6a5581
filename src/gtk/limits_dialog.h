/* Sets the speed limits of all torrents together, the queue, and one torrent's own limits. */
#pragma once

#include "gtk/client.h"

/* `id` may be 0, for no torrent. */
void limits_dialog_show(client *c, bt_entry_id id);
