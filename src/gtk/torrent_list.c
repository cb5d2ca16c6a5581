#include "gtk/torrent_list.h"

enum {
    /* The view builds widgets for about this many rows, which is slow, so they come in slices. */
    ROWS_WITH_WIDGETS = 210,
    ROWS_PER_SLICE = 15,
};

static torrent_column column_of(void *cell)
{
    return (torrent_column)GPOINTER_TO_INT(g_object_get_data(cell, "column"));
}

static void show_cell(TorrentRow *row, GtkWidget *cell)
{
    torrent_column column = column_of(cell);
    GtkWidget *label = column == COLUMN_PROGRESS ? gtk_widget_get_last_child(cell) : cell;
    if (column == COLUMN_PROGRESS || column == COLUMN_STATE) {
        const char *status = bt_entry_status_name(row->status);
        if (!g_str_equal(gtk_widget_get_name(cell), status))
            gtk_widget_set_name(cell, status);
    }
    if (g_str_equal(gtk_label_get_text(GTK_LABEL(label)), row->texts[column]))
        return;
    gtk_label_set_text(GTK_LABEL(label), row->texts[column]);
    if (column == COLUMN_PROGRESS)
        gtk_progress_bar_set_fraction(GTK_PROGRESS_BAR(gtk_widget_get_first_child(cell)),
                                      row->keys[column]);
}

static void set_up_cell(void *factory, GtkListItem *item)
{
    torrent_column column = column_of(factory);
    bool is_figure = column != COLUMN_NAME && column != COLUMN_STATE;
    GtkWidget *cell = gtk_label_new(NULL);
    gtk_label_set_xalign(GTK_LABEL(cell), is_figure ? 1 : 0);
    if (is_figure)
        gtk_widget_add_css_class(cell, "figure");
    if (column == COLUMN_NAME)
        gtk_label_set_ellipsize(GTK_LABEL(cell), PANGO_ELLIPSIZE_MIDDLE);
    if (column == COLUMN_PROGRESS) {
        GtkWidget *label = cell;
        gtk_label_set_width_chars(GTK_LABEL(label), 6);
        cell = gtk_box_new(GTK_ORIENTATION_HORIZONTAL, 4);
        gtk_box_append(GTK_BOX(cell), g_object_new(GTK_TYPE_PROGRESS_BAR, "hexpand", TRUE, "valign",
                                                   GTK_ALIGN_CENTER, NULL));
        gtk_box_append(GTK_BOX(cell), label);
    }
    g_object_set_data(G_OBJECT(cell), "column", GINT_TO_POINTER(column));
    gtk_list_item_set_child(item, cell);
}

static void bind_cell(void *factory G_GNUC_UNUSED, GtkListItem *item)
{
    TorrentRow *row = gtk_list_item_get_item(item);
    GtkWidget *cell = gtk_list_item_get_child(item);
    g_signal_connect_object(row, "changed", G_CALLBACK(show_cell), cell, 0);
    show_cell(row, cell);
}

static void unbind_cell(void *factory G_GNUC_UNUSED, GtkListItem *item)
{
    g_signal_handlers_disconnect_by_data(gtk_list_item_get_item(item),
                                         gtk_list_item_get_child(item));
}

static int compare_rows(const void *first, const void *second, void *data)
{
    const TorrentRow *a = first, *b = second;
    int column = GPOINTER_TO_INT(data);
    if (column == COLUMN_NAME)
        return g_utf8_collate(a->texts[column], b->texts[column]);
    return (a->keys[column] > b->keys[column]) - (a->keys[column] < b->keys[column]);
}

torrent_list torrent_list_attach(GtkColumnView *view)
{
    torrent_list list = {.rows = g_list_store_new(TORRENT_TYPE_ROW),
                         .sorter = gtk_column_view_get_sorter(view)};
    for (guint i = 0; i < COLUMN_COUNT; i++) {
        g_autoptr(GtkColumnViewColumn) column =
            g_list_model_get_item(gtk_column_view_get_columns(view), i);
        GtkListItemFactory *factory = gtk_signal_list_item_factory_new();
        g_object_set_data(G_OBJECT(factory), "column", GUINT_TO_POINTER(i));
        g_signal_connect(factory, "setup", G_CALLBACK(set_up_cell), NULL);
        g_signal_connect(factory, "bind", G_CALLBACK(bind_cell), NULL);
        g_signal_connect(factory, "unbind", G_CALLBACK(unbind_cell), NULL);
        gtk_column_view_column_set_factory(column, factory);
        g_object_unref(factory);
        GtkCustomSorter *sorter = gtk_custom_sorter_new(compare_rows, GUINT_TO_POINTER(i), NULL);
        gtk_column_view_column_set_sorter(column, GTK_SORTER(sorter));
        g_object_unref(sorter);
    }
    GtkSortListModel *sorted =
        gtk_sort_list_model_new(G_LIST_MODEL(list.rows), g_object_ref(list.sorter));
    list.selection = GTK_SELECTION_MODEL(gtk_multi_selection_new(G_LIST_MODEL(sorted)));
    gtk_column_view_set_model(view, list.selection);
    g_object_unref(list.selection);
    return list;
}

static void keep_sorted(const torrent_list *list)
{
    if (gtk_sorter_get_order(list->sorter) == GTK_SORTER_ORDER_NONE)
        return;
    GListModel *shown = G_LIST_MODEL(list->selection);
    for (guint i = 1; i < g_list_model_get_n_items(shown); i++) {
        g_autoptr(TorrentRow) above = g_list_model_get_item(shown, i - 1);
        g_autoptr(TorrentRow) below = g_list_model_get_item(shown, i);
        if (gtk_sorter_compare(list->sorter, above, below) == GTK_ORDERING_LARGER) {
            gtk_sorter_changed(list->sorter, GTK_SORTER_CHANGE_DIFFERENT);
            return;
        }
    }
}

/* Removes the rows from `position` on whose ids are below `id`. */
static void drop_below(GListStore *rows, guint position, uint64_t id)
{
    guint count = 0;
    for (;; count++) {
        g_autoptr(TorrentRow) row = g_list_model_get_item(G_LIST_MODEL(rows), position + count);
        if (!row || row->id >= id)
            break;
    }
    if (count)
        g_list_store_splice(rows, position, count, NULL, 0);
}

bool torrent_list_update(const torrent_list *list, const GPtrArray *entries)
{
    guint kept = 0;
    for (; kept < entries->len; kept++) {
        const bt_entry *entry = entries->pdata[kept];
        drop_below(list->rows, kept, entry->id);
        g_autoptr(TorrentRow) row = g_list_model_get_item(G_LIST_MODEL(list->rows), kept);
        if (!row || row->id != entry->id)
            break;
        torrent_row_update(row, entry);
    }
    drop_below(list->rows, kept, UINT64_MAX);
    keep_sorted(list);

    guint end = kept < ROWS_WITH_WIDGETS ? MIN(entries->len, kept + ROWS_PER_SLICE) : entries->len;
    g_autoptr(GPtrArray) added = g_ptr_array_new_with_free_func(g_object_unref);
    for (guint i = kept; i < end; i++)
        g_ptr_array_add(added, torrent_row_new(entries->pdata[i]));
    if (added->len)
        g_list_store_splice(list->rows, kept, 0, added->pdata, added->len);
    if (added->len && !kept)
        gtk_selection_model_select_item(list->selection, 0, TRUE);
    return end == entries->len;
}

GPtrArray *torrent_list_selected(const torrent_list *list)
{
    GPtrArray *rows = g_ptr_array_new_with_free_func(g_object_unref);
    GtkBitset *positions = gtk_selection_model_get_selection(list->selection);
    GtkBitsetIter iterator;
    guint position;
    for (bool more = gtk_bitset_iter_init_first(&iterator, positions, &position); more;
         more = gtk_bitset_iter_next(&iterator, &position))
        g_ptr_array_add(rows, g_list_model_get_item(G_LIST_MODEL(list->selection), position));
    gtk_bitset_unref(positions);
    return rows;
}
