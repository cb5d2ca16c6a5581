/* The fields of torrent-get that are lists. Each function returns a new value. */
#pragma once

#include "rpc/view.h"

/* One file's item in a list of them all. */
typedef json_t *details_file_item(const bt_file *file, bt_file_stats stats);
details_file_item details_file, details_file_stats, details_priority, details_wanted;
json_t *details_each_file(view *v, details_file_item *item);

json_t *details_peers(view *v);
json_t *details_trackers(view *v, bool with_stats);
json_t *details_web_seeds(view *v);
json_t *details_pieces(view *v);
json_t *details_labels(view *v);
json_t *details_log(view *v);
