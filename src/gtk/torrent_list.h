/* Fills the window's column view. Rows are updated in place, so the selection and the scroll
 * position hold. */
#pragma once

#include "gtk/torrent_row.h"

#include <gtk/gtk.h>

typedef struct {
    GListStore *rows;             /* of TorrentRow, by ascending id */
    GtkSelectionModel *selection; /* the same, in the order shown */
    GtkSorter *sorter;
} torrent_list;

/* `view` has the columns of torrent_column, in that order, and owns all that is in the result. */
torrent_list torrent_list_attach(GtkColumnView *view);

/* `entries` are bt_entry by ascending id. Returns false if it left some for the next call. */
bool torrent_list_update(const torrent_list *list, const GPtrArray *entries);

/* The selected rows, for the caller to unref. */
GPtrArray *torrent_list_selected(const torrent_list *list);
