#include "gtk/torrent_row.h"

#include <bittorrent/text.h>

#include <math.h>
#include <stdio.h>

enum {
    CELL_SIZE = 1024
};

G_DEFINE_TYPE(TorrentRow, torrent_row, G_TYPE_OBJECT)

static void finalize(GObject *object)
{
    for (int i = 0; i < COLUMN_COUNT; i++)
        g_free(TORRENT_ROW(object)->texts[i]);
    G_OBJECT_CLASS(torrent_row_parent_class)->finalize(object);
}

static void torrent_row_class_init(TorrentRowClass *klass)
{
    G_OBJECT_CLASS(klass)->finalize = finalize;
    g_signal_new("changed", TORRENT_TYPE_ROW, G_SIGNAL_RUN_LAST, 0, NULL, NULL, NULL, G_TYPE_NONE,
                 0);
}

static void torrent_row_init(TorrentRow *self G_GNUC_UNUSED)
{
}

/* Each of these writes a cell's text into `out`, which starts empty, and returns its key. */
typedef double cell_writer(const bt_entry *entry, char *out);

static double write_name(const bt_entry *entry, char *out)
{
    bt_text_printable(out, CELL_SIZE, entry->name);
    return 0;
}

static double write_size(const bt_entry *entry, char *out)
{
    const bt_torrent_stats *s = &entry->stats;
    uint64_t size = s->wanted_size ? s->wanted_size : s->total_size;
    if (entry->has_metadata)
        bt_text_size(out, size);
    return (double)size;
}

static double write_progress(const bt_entry *entry, char *out)
{
    const bt_torrent_stats *s = &entry->stats;
    bool checking = entry->status == BT_ENTRY_CHECKING;
    uint64_t part = checking ? s->checked_size : s->wanted_done;
    uint64_t whole = checking ? s->total_size : s->wanted_size;
    /* Rounded down, so that 100% means all. */
    double permille = whole ? floor(1000 * (double)part / (double)whole) : 1000 * s->complete;
    snprintf(out, CELL_SIZE, "%.*f%%", permille < 1000, permille / 10);
    return permille / 1000;
}

static double write_state(const bt_entry *entry, char *out)
{
    static const char *const WORDS[] = {
        [BT_ENTRY_PAUSED] = "Paused",           [BT_ENTRY_QUEUED] = "Queued",
        [BT_ENTRY_CHECKING] = "Checking",       [BT_ENTRY_FETCHING] = "Fetching metadata",
        [BT_ENTRY_DOWNLOADING] = "Downloading", [BT_ENTRY_SEEDING] = "Seeding",
        [BT_ENTRY_FINISHED] = "Finished",       [BT_ENTRY_FAILED] = "Failed",
    };
    bool stalled = entry->status == BT_ENTRY_DOWNLOADING && entry->stats.stuck != BT_STUCK_NOT;
    g_strlcpy(out, stalled ? "Stalled" : WORDS[entry->status], CELL_SIZE);
    return entry->status + (stalled ? 0.5 : 0);
}

static double write_rate(const bt_entry *entry, uint64_t rate, char *out)
{
    char figure[BT_FIGURE_SIZE];
    if (!rate || entry->status == BT_ENTRY_PAUSED)
        return 0;
    snprintf(out, CELL_SIZE, "%s/s", bt_text_size(figure, rate));
    return (double)rate;
}

static double write_down(const bt_entry *entry, char *out)
{
    return write_rate(entry, entry->stats.complete ? 0 : entry->stats.download_rate, out);
}

static double write_up(const bt_entry *entry, char *out)
{
    return write_rate(entry, entry->stats.upload_rate, out);
}

static double write_eta(const bt_entry *entry, char *out)
{
    int64_t eta_ms = entry->stats.eta_ms;
    if (entry->status != BT_ENTRY_DOWNLOADING || eta_ms < 0)
        return INFINITY;
    int seconds = (int)MIN(eta_ms / 1000 + 1, 60);
    if (seconds < 60)
        snprintf(out, CELL_SIZE, "%d s", seconds);
    else
        bt_text_duration(out, MAX(eta_ms, 60 * 1000));
    return (double)eta_ms;
}

static double write_peers(const bt_entry *entry, char *out)
{
    if (entry->stats.peers)
        snprintf(out, CELL_SIZE, "%u", entry->stats.peers);
    return entry->stats.peers;
}

void torrent_row_update(TorrentRow *row, const bt_entry *entry)
{
    static cell_writer *const WRITERS[COLUMN_COUNT] = {
        write_name, write_size, write_progress, write_state,
        write_down, write_up,   write_eta,      write_peers,
    };
    bool changed = false;
    row->status = entry->status;
    for (int i = 0; i < COLUMN_COUNT; i++) {
        char text[CELL_SIZE];
        text[0] = '\0';
        row->keys[i] = WRITERS[i](entry, text);
        if (g_strcmp0(text, row->texts[i]) == 0)
            continue;
        g_free(row->texts[i]);
        row->texts[i] = g_strdup(text);
        changed = true;
    }
    if (changed)
        g_signal_emit_by_name(row, "changed");
}

TorrentRow *torrent_row_new(const bt_entry *entry)
{
    TorrentRow *row = g_object_new(TORRENT_TYPE_ROW, NULL);
    row->id = entry->id;
    torrent_row_update(row, entry);
    return row;
}
