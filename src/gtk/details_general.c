/* The General tab: a torrent's facts, why it is stuck, and the map of its pieces. */
#include "gtk/details_table.h"
#include "gtk/details_tabs.h"

#include <bittorrent/text.h>

#include <stdlib.h>

enum {
    NAME,
    HASH,
    FOLDER,
    SIZE,
    PIECES,
    PEERS,
    TRANSFER,
    TROUBLE,
    FACT_COUNT
};

static const char *const LABEL_IDS[FACT_COUNT] = {
    "name", "hash", "folder", "size", "pieces", "peer_counts", "transfer", "trouble",
};

enum {
    GAPS_FROM_PX = 6 /* pieces this wide are drawn apart */
};

typedef struct {
    bt_session *session;
    GtkLabel *labels[FACT_COUNT];
    GtkWidget *map;
    uint8_t *pieces;
    uint32_t piece_count;
} general_tab;

static double share_verified(const general_tab *tab, uint64_t first, uint64_t end)
{
    unsigned verified = 0;
    for (uint64_t piece = first; piece < end; piece++)
        verified += tab->pieces[piece / 8] >> (7 - piece % 8) & 1U;
    return verified / (double)(end - first);
}

/* Where there are more pieces than pixels, a stripe is as strong as its share of verified ones. */
static void draw_map(GtkDrawingArea *area G_GNUC_UNUSED, cairo_t *cairo, int width, int height,
                     gpointer state)
{
    const general_tab *tab = state;
    uint64_t count = tab->piece_count, pixels = (uint64_t)width, stripes = MIN(count, pixels);
    for (uint64_t i = 0; i < stripes; i++) {
        uint64_t left = i * pixels / stripes, right = (i + 1) * pixels / stripes;
        uint64_t gap = pixels >= stripes * GAPS_FROM_PX;
        cairo_rectangle(cairo, (double)left, 0, (double)(right - left - gap), height);
        cairo_set_source_rgba(cairo, 0.5, 0.5, 0.5, 0.25);
        cairo_fill_preserve(cairo);
        cairo_set_source_rgba(cairo, 0.21, 0.52, 0.89,
                              share_verified(tab, i * count / stripes, (i + 1) * count / stripes));
        cairo_fill(cairo);
    }
}

static void free_tab(void *state)
{
    general_tab *tab = state;
    free(tab->pieces);
    g_free(tab);
}

void *details_general_attach(GtkBuilder *builder, details_engine engine)
{
    general_tab *tab = g_new0(general_tab, 1);
    tab->session = engine.session;
    for (int i = 0; i < FACT_COUNT; i++)
        tab->labels[i] = GTK_LABEL(gtk_builder_get_object(builder, LABEL_IDS[i]));
    tab->map = GTK_WIDGET(gtk_builder_get_object(builder, "piece_map"));
    gtk_drawing_area_set_draw_func(GTK_DRAWING_AREA(tab->map), draw_map, tab, free_tab);
    return tab;
}

G_GNUC_PRINTF(3, 4) static void show_fact(general_tab *tab, int fact, const char *format, ...)
{
    char text[BT_FOLDER_SIZE], printable[BT_FOLDER_SIZE];
    va_list arguments;
    va_start(arguments, format);
    g_vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    details_set_text(tab->labels[fact], bt_text_printable(printable, sizeof printable, text));
}

static void show_size(general_tab *tab, const bt_entry *entry)
{
    const bt_torrent_stats *stats = &entry->stats;
    char total[BT_FIGURE_SIZE], wanted[BT_FIGURE_SIZE];
    bt_text_size(total, stats->total_size);
    if (!entry->has_metadata)
        show_fact(tab, SIZE, "Not known yet");
    else if (stats->wanted_size < stats->total_size)
        show_fact(tab, SIZE, "%s, %s selected", total, bt_text_size(wanted, stats->wanted_size));
    else
        show_fact(tab, SIZE, "%s", total);
}

static void show_trouble(general_tab *tab, const bt_entry *entry)
{
    bool active = entry->status == BT_ENTRY_DOWNLOADING || entry->status == BT_ENTRY_FETCHING;
    if (entry->status == BT_ENTRY_FAILED)
        show_fact(tab, TROUBLE, "%s: %s", entry->retrying ? "Waiting to try again" : "Failed",
                  entry->stats.error.message);
    else if (active && entry->stats.stuck != BT_STUCK_NOT)
        show_fact(tab, TROUBLE, "Stuck: %s", entry->stats.stuck_text);
    else
        details_set_text(tab->labels[TROUBLE], "");
    gtk_widget_set_visible(GTK_WIDGET(tab->labels[TROUBLE]),
                           *gtk_label_get_text(tab->labels[TROUBLE]) != '\0');
}

void details_general_show(void *state, const bt_entry *entry)
{
    general_tab *tab = state;
    const bt_torrent_stats *stats = &entry->stats;
    char down[BT_FIGURE_SIZE], up[BT_FIGURE_SIZE];
    show_fact(tab, NAME, "%s", entry->name);
    show_fact(tab, HASH, "%s", entry->info_hash_hex);
    show_fact(tab, FOLDER, "%s", entry->folder);
    show_fact(tab, PIECES, "%u of %u verified", stats->pieces_done, stats->piece_count);
    show_fact(tab, PEERS, "%u connected, %u known", stats->peers, stats->peers_known);
    show_fact(tab, TRANSFER, "%s down, %s up", bt_text_size(down, stats->downloaded),
              bt_text_size(up, stats->uploaded));
    show_size(tab, entry);
    show_trouble(tab, entry);

    size_t size;
    free(tab->pieces);
    tab->pieces = bt_torrent_pieces(tab->session, entry->torrent, &size);
    tab->piece_count = (uint32_t)MIN(stats->piece_count, size * 8);
    gtk_widget_queue_draw(tab->map);
}
