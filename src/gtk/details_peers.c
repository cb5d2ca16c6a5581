/* The Peers tab: those that are connected, in order of address so that rows keep their places. */
#include "gtk/details_table.h"
#include "gtk/details_tabs.h"

#include <bittorrent/text.h>

#include <stdlib.h>
#include <string.h>

enum {
    ADDRESS,
    CLIENT,
    ID,
    DOWN,
    UP,
    WE_ARE,
    PEER_IS
};

typedef struct {
    bt_session *session;
    DetailsTable *table;
    GtkWidget *empty;
    bt_peer_stats *peers;
} peers_tab;

static void write_id(const bt_peer_stats *peer, GString *out)
{
    for (size_t i = 0; i < sizeof peer->id && !peer->web_seed; i++) {
        if (g_ascii_isgraph(peer->id[i]) && peer->id[i] != '\\')
            g_string_append_c(out, (char)peer->id[i]);
        else
            g_string_append_printf(out, "\\x%02x", peer->id[i]);
    }
}

static void write_rate(uint64_t rate, GString *out)
{
    char figure[BT_FIGURE_SIZE];
    g_string_append_printf(out, "%s/s", bt_text_size(figure, rate));
}

static void write_side(bool interested, bool choked, GString *out)
{
    g_string_append_printf(out, "%s, %s", interested ? "interested" : "not interested",
                           choked ? "choked" : "unchoked");
}

static void write_cell(void *rows, guint row, guint column, GString *out)
{
    const bt_peer_stats *peer = &((peers_tab *)rows)->peers[row];
    switch (column) {
    case ADDRESS:
        g_string_append(out, peer->address);
        break;
    case CLIENT:
        g_string_append(out, peer->client);
        break;
    case ID:
        write_id(peer, out);
        break;
    case DOWN:
        write_rate(peer->download_rate, out);
        break;
    case UP:
        write_rate(peer->upload_rate, out);
        break;
    case WE_ARE:
        write_side(peer->interesting, peer->choking_us, out);
        break;
    default:
        write_side(peer->interested_in_us, peer->choked, out);
    }
}

static void free_tab(void *state)
{
    peers_tab *tab = state;
    free(tab->peers);
    g_free(tab);
}

void *details_peers_attach(GtkBuilder *builder, details_engine engine)
{
    static const details_table_source source = {
        .write = write_cell, .free = free_tab, .figures = 1 << DOWN | 1 << UP};
    peers_tab *tab = g_new0(peers_tab, 1);
    tab->session = engine.session;
    tab->empty = GTK_WIDGET(gtk_builder_get_object(builder, "no_peers"));
    tab->table = details_table_attach(GTK_COLUMN_VIEW(gtk_builder_get_object(builder, "peers")),
                                      &source, tab);
    return tab;
}

static int by_address(const void *a, const void *b)
{
    return strverscmp(((const bt_peer_stats *)a)->address, ((const bt_peer_stats *)b)->address);
}

void details_peers_show(void *state, const bt_entry *entry)
{
    peers_tab *tab = state;
    size_t count;
    free(tab->peers);
    tab->peers = bt_torrent_peers(tab->session, entry->torrent, &count);
    guint connected = 0;
    for (size_t i = 0; i < count; i++) {
        if (tab->peers[i].connected)
            tab->peers[connected++] = tab->peers[i];
    }
    if (connected)
        qsort(tab->peers, connected, sizeof *tab->peers, by_address);
    details_table_refresh(tab->table, connected);
    gtk_widget_set_visible(tab->empty, connected == 0);
}
