#include "gtk/details.h"

#include "gtk/details_tabs.h"

#include <stdlib.h>

/* In the order of the notebook's pages. */
static const struct {
    void *(*attach)(GtkBuilder *builder, details_engine engine);
    void (*show)(void *state, const bt_entry *entry);
} TABS[] = {
    {details_general_attach, details_general_show},
    {details_peers_attach, details_peers_show},
    {details_files_attach, details_files_show},
    {details_log_attach, details_log_show},
};

typedef struct {
    bt_collection *collection;
    bt_entry_id id;
    GtkStack *stack;
    GtkNotebook *notebook;
    void *tabs[G_N_ELEMENTS(TABS)];
} details_pane;

static const char PANE_KEY[] = "details-pane";

static void show_tab(details_pane *pane, guint tab)
{
    bt_entry *entry = bt_collection_entry(pane->collection, pane->id);
    gtk_stack_set_visible_child_name(pane->stack, entry ? "tabs" : "nothing");
    if (entry && tab < G_N_ELEMENTS(TABS))
        TABS[tab].show(pane->tabs[tab], entry);
    free(entry);
}

static void on_tab_mapped(GtkWidget *page, details_pane *pane)
{
    show_tab(pane, (guint)gtk_notebook_page_num(pane->notebook, page));
}

GtkWidget *details_new(bt_session *session, bt_collection *collection)
{
    GtkBuilder *builder = gtk_builder_new_from_resource("/org/bittorrent/Client/details.ui");
    details_pane *pane = g_new0(details_pane, 1);
    pane->collection = collection;
    pane->stack = GTK_STACK(gtk_builder_get_object(builder, "stack"));
    pane->notebook = GTK_NOTEBOOK(gtk_builder_get_object(builder, "notebook"));
    for (guint i = 0; i < G_N_ELEMENTS(TABS); i++) {
        pane->tabs[i] = TABS[i].attach(builder, (details_engine){session, collection});
        g_signal_connect(gtk_notebook_get_nth_page(pane->notebook, (int)i), "map",
                         G_CALLBACK(on_tab_mapped), pane);
    }

    /* The builder has sunk its own widgets, and the caller expects a floating one. */
    GtkWidget *details = gtk_box_new(GTK_ORIENTATION_VERTICAL, 0);
    gtk_box_append(GTK_BOX(details), GTK_WIDGET(pane->stack));
    g_object_set_data_full(G_OBJECT(details), PANE_KEY, pane, g_free);
    g_object_unref(builder);
    return details;
}

void details_show(GtkWidget *details, uint32_t entry_id)
{
    details_pane *pane = g_object_get_data(G_OBJECT(details), PANE_KEY);
    pane->id = entry_id;
    show_tab(pane, (guint)gtk_notebook_get_current_page(pane->notebook));
}
