/* One torrent as the list shows it. Emits "changed" when an update alters what is shown. */
#pragma once

#include <bittorrent/collection.h>

#include <glib-object.h>

typedef enum {
    COLUMN_NAME,
    COLUMN_SIZE,
    COLUMN_PROGRESS,
    COLUMN_STATE,
    COLUMN_DOWN,
    COLUMN_UP,
    COLUMN_ETA,
    COLUMN_PEERS,
    COLUMN_COUNT,
} torrent_column;

#define TORRENT_TYPE_ROW torrent_row_get_type()
G_DECLARE_FINAL_TYPE(TorrentRow, torrent_row, TORRENT, ROW, GObject)

struct _TorrentRow {
    GObject parent;
    bt_entry_id id;
    bt_entry_status status;
    char *texts[COLUMN_COUNT]; /* printable */
    double keys[COLUMN_COUNT]; /* to sort by; that of the progress is from 0 to 1 */
};

TorrentRow *torrent_row_new(const bt_entry *entry);
void torrent_row_update(TorrentRow *row, const bt_entry *entry);
