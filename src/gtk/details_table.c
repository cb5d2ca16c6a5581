#include "gtk/details_table.h"

#include <string.h>

struct _DetailsTable {
    GObject parent;
    const details_table_source *source;
    void *rows;
    guint row_count;
    GHashTable *cells; /* the GtkListItems that stand for a row, each with its column */
    GString *text;
    bool filling; /* so a check box that changes was not clicked */
};

static const char COLUMN_KEY[] = "details-column";
static const char TABLE_KEY[] = "details-table";

static GType get_item_type(GListModel *model G_GNUC_UNUSED)
{
    return G_TYPE_OBJECT;
}

static guint get_n_items(GListModel *model)
{
    return ((DetailsTable *)model)->row_count;
}

/* Cells go by their position, so an item holds nothing. */
static gpointer get_item(GListModel *model, guint position)
{
    return position < get_n_items(model) ? g_object_new(G_TYPE_OBJECT, NULL) : NULL;
}

static void list_model_init(GListModelInterface *interface)
{
    interface->get_item_type = get_item_type;
    interface->get_n_items = get_n_items;
    interface->get_item = get_item;
}

G_DEFINE_TYPE_WITH_CODE(DetailsTable, details_table, G_TYPE_OBJECT,
                        G_IMPLEMENT_INTERFACE(G_TYPE_LIST_MODEL, list_model_init))

static void finalize(GObject *object)
{
    DetailsTable *table = DETAILS_TABLE(object);
    table->source->free(table->rows);
    g_hash_table_unref(table->cells);
    g_string_free(table->text, TRUE);
    G_OBJECT_CLASS(details_table_parent_class)->finalize(object);
}

static void details_table_class_init(DetailsTableClass *klass)
{
    G_OBJECT_CLASS(klass)->finalize = finalize;
}

static void details_table_init(DetailsTable *self)
{
    self->cells = g_hash_table_new_full(NULL, NULL, g_object_unref, NULL);
    self->text = g_string_new(NULL);
}

void details_set_text(GtkLabel *label, const char *text)
{
    if (strcmp(gtk_label_get_text(label), text))
        gtk_label_set_text(label, text);
}

static void fill_check_box(DetailsTable *table, GtkWidget *box, guint row)
{
    table->filling = true;
    gtk_check_button_set_active(GTK_CHECK_BUTTON(box), table->source->is_checked(table->rows, row));
    table->filling = false;
    if (!g_strcmp0(gtk_widget_get_tooltip_text(box), table->text->str))
        return;
    gtk_widget_set_tooltip_text(box, table->text->str);
    gtk_accessible_update_property(GTK_ACCESSIBLE(box), GTK_ACCESSIBLE_PROPERTY_LABEL,
                                   table->text->str, -1);
}

static void fill_cell(gpointer cell, gpointer column, gpointer data)
{
    DetailsTable *table = data;
    guint row = gtk_list_item_get_position(cell);
    GtkWidget *child = gtk_list_item_get_child(cell);
    if (!child || row >= table->row_count)
        return;
    g_string_truncate(table->text, 0);
    table->source->write(table->rows, row, GPOINTER_TO_UINT(column), table->text);
    if (GTK_IS_LABEL(child))
        details_set_text(GTK_LABEL(child), table->text->str);
    else
        fill_check_box(table, child, row);
}

static void on_toggled(GtkCheckButton *box, GtkListItem *cell)
{
    DetailsTable *table = g_object_get_data(G_OBJECT(box), TABLE_KEY);
    guint row = gtk_list_item_get_position(cell);
    if (!table->filling && row < table->row_count)
        table->source->check(table->rows, row, gtk_check_button_get_active(box));
}

/* Gives the whole of a text that was cut short. */
static gboolean on_query_tooltip(GtkLabel *label, int x G_GNUC_UNUSED, int y G_GNUC_UNUSED,
                                 gboolean by_keyboard G_GNUC_UNUSED, GtkTooltip *tooltip,
                                 gpointer data G_GNUC_UNUSED)
{
    gtk_tooltip_set_text(tooltip, gtk_label_get_text(label));
    return pango_layout_is_ellipsized(gtk_label_get_layout(label));
}

static void on_setup(GObject *factory, GtkListItem *cell, DetailsTable *table)
{
    guint column = GPOINTER_TO_UINT(g_object_get_data(factory, COLUMN_KEY));
    GtkWidget *child;
    if (column == 0 && table->source->check) {
        child = gtk_check_button_new();
        g_object_set_data(G_OBJECT(child), TABLE_KEY, table);
        g_signal_connect_object(child, "toggled", G_CALLBACK(on_toggled), cell, 0);
    } else {
        child = gtk_label_new(NULL);
        gtk_label_set_xalign(GTK_LABEL(child), (float)(table->source->figures >> column & 1));
        gtk_label_set_ellipsize(GTK_LABEL(child), PANGO_ELLIPSIZE_MIDDLE);
        gtk_widget_set_has_tooltip(child, TRUE);
        g_signal_connect(child, "query-tooltip", G_CALLBACK(on_query_tooltip), NULL);
    }
    gtk_list_item_set_child(cell, child);
}

static void on_bind(GObject *factory, GtkListItem *cell, DetailsTable *table)
{
    gpointer column = g_object_get_data(factory, COLUMN_KEY);
    g_hash_table_insert(table->cells, g_object_ref(cell), column);
    fill_cell(cell, column, table);
}

static void on_unbind(GObject *factory G_GNUC_UNUSED, GtkListItem *cell, DetailsTable *table)
{
    g_hash_table_remove(table->cells, cell);
}

DetailsTable *details_table_attach(GtkColumnView *view, const details_table_source *source,
                                   void *rows)
{
    DetailsTable *table = g_object_new(details_table_get_type(), NULL);
    table->source = source;
    table->rows = rows;

    GListModel *columns = gtk_column_view_get_columns(view);
    for (guint i = 0; i < g_list_model_get_n_items(columns); i++) {
        g_autoptr(GtkColumnViewColumn) column = g_list_model_get_item(columns, i);
        GtkListItemFactory *factory = gtk_signal_list_item_factory_new();
        g_object_set_data(G_OBJECT(factory), COLUMN_KEY, GUINT_TO_POINTER(i));
        g_signal_connect_object(factory, "setup", G_CALLBACK(on_setup), table, 0);
        g_signal_connect_object(factory, "bind", G_CALLBACK(on_bind), table, 0);
        g_signal_connect_object(factory, "unbind", G_CALLBACK(on_unbind), table, 0);
        gtk_column_view_column_set_factory(column, factory);
        g_object_unref(factory);
    }

    GtkNoSelection *selection = gtk_no_selection_new(G_LIST_MODEL(table));
    gtk_column_view_set_model(view, GTK_SELECTION_MODEL(selection));
    g_object_unref(selection);
    return table;
}

void details_table_refresh(DetailsTable *table, guint row_count)
{
    guint before = table->row_count, kept = MIN(before, row_count);
    table->row_count = row_count;
    if (before != row_count)
        g_list_model_items_changed(G_LIST_MODEL(table), kept, before - kept, row_count - kept);
    g_hash_table_foreach(table->cells, fill_cell, table);
}
