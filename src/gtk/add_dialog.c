#include "gtk/add_dialog.h"

#include "options/line.h"

#include <bittorrent/text.h>

typedef struct {
    client *client;
    GtkWindow *dialog;
    GArray *sources;
    char *folder;
    const bt_metainfo_facts *facts; /* NULL if there are no files to choose from */
    bt_priority *priorities;
    GArray *listed; /* the indexes, as guint, of the files that hold data */
} request;

static void free_request(void *data)
{
    request *r = data;
    g_array_unref(r->sources);
    g_array_unref(r->listed);
    g_free(r->folder);
    g_free(r->priorities);
    g_free(r);
}

static void show_text(const request *r, const char *id, const char *bytes)
{
    g_autofree char *text = line_printable(bytes);
    gtk_label_set_text(client_dialog_part(r->dialog, id), text);
}

static void show_total(const request *r)
{
    uint64_t size = 0;
    guint count = 0;
    for (guint i = 0; i < r->listed->len; i++) {
        guint file = g_array_index(r->listed, guint, i);
        if (r->priorities[file] != BT_PRIORITY_SKIP) {
            size += r->facts->files[file].length;
            count++;
        }
    }
    char figure[BT_FIGURE_SIZE];
    g_autofree char *text =
        g_strdup_printf("%u of %u file%s, %s", count, r->listed->len,
                        r->listed->len == 1 ? "" : "s", bt_text_size(figure, size));
    show_text(r, "summary", text);
    gtk_dialog_set_response_sensitive(GTK_DIALOG(r->dialog), GTK_RESPONSE_ACCEPT,
                                      count || !r->listed->len);
}

static void toggle_file(GtkCheckButton *check, request *r)
{
    bt_priority *priority = g_object_get_data(G_OBJECT(check), "priority");
    if (!priority)
        return;
    *priority = gtk_check_button_get_active(check) ? BT_PRIORITY_NORMAL : BT_PRIORITY_SKIP;
    show_total(r);
}

static void set_up_file(request *r, GtkListItem *item)
{
    GtkWidget *box = gtk_box_new(GTK_ORIENTATION_HORIZONTAL, 8);
    GtkWidget *check = gtk_check_button_new();
    g_signal_connect(check, "toggled", G_CALLBACK(toggle_file), r);
    gtk_box_append(GTK_BOX(box), check);
    gtk_box_append(GTK_BOX(box), g_object_new(GTK_TYPE_LABEL, "hexpand", TRUE, "xalign", 0.0,
                                              "ellipsize", PANGO_ELLIPSIZE_MIDDLE, NULL));
    gtk_box_append(GTK_BOX(box), gtk_label_new(NULL));
    gtk_list_item_set_child(item, box);
}

static void bind_file(request *r, GtkListItem *item)
{
    guint index = g_array_index(r->listed, guint, gtk_list_item_get_position(item));
    const bt_file *file = &r->facts->files[index];
    GtkWidget *check = gtk_widget_get_first_child(gtk_list_item_get_child(item));
    GtkWidget *name = gtk_widget_get_next_sibling(check);
    const char *slash = strchr(file->path, '/');
    g_autofree char *path = line_printable(slash ? slash + 1 : file->path);
    char figure[BT_FIGURE_SIZE];
    gtk_label_set_text(GTK_LABEL(name), path);
    gtk_label_set_text(GTK_LABEL(gtk_widget_get_next_sibling(name)),
                       bt_text_size(figure, file->length));
    gtk_accessible_update_property(GTK_ACCESSIBLE(check), GTK_ACCESSIBLE_PROPERTY_LABEL, path, -1);
    g_object_set_data(G_OBJECT(check), "priority", NULL);
    gtk_check_button_set_active(GTK_CHECK_BUTTON(check), r->priorities[index] != BT_PRIORITY_SKIP);
    g_object_set_data(G_OBJECT(check), "priority", &r->priorities[index]);
}

/* Gives every file one priority, and lists them afresh. The model's items only mark places. */
static void choose_all(request *r, GtkCheckButton *all)
{
    bt_priority priority = gtk_check_button_get_active(all) ? BT_PRIORITY_NORMAL : BT_PRIORITY_SKIP;
    for (size_t i = 0; i < r->facts->file_count; i++)
        r->priorities[i] = priority;
    GtkStringList *places = gtk_string_list_new(NULL);
    for (guint i = 0; i < r->listed->len; i++)
        gtk_string_list_append(places, "");
    GtkNoSelection *model = gtk_no_selection_new(G_LIST_MODEL(places));
    gtk_list_view_set_model(client_dialog_part(r->dialog, "files"), GTK_SELECTION_MODEL(model));
    g_object_unref(model);
    show_total(r);
}

static void offer_files(request *r, const bt_metainfo_facts *facts)
{
    r->facts = facts;
    r->priorities = g_new(bt_priority, facts->file_count);
    for (guint i = 0; i < facts->file_count; i++) {
        if (!facts->files[i].pad && !facts->files[i].symlink)
            g_array_append_val(r->listed, i);
    }
    GObject *factory = client_dialog_part(r->dialog, "file_factory");
    g_signal_connect_swapped(factory, "setup", G_CALLBACK(set_up_file), r);
    g_signal_connect_swapped(factory, "bind", G_CALLBACK(bind_file), r);
    GtkCheckButton *all = client_dialog_part(r->dialog, "all");
    g_signal_connect_swapped(all, "toggled", G_CALLBACK(choose_all), r);
    choose_all(r, all);
    gtk_widget_set_visible(client_dialog_part(r->dialog, "file_box"), r->listed->len > 1);
}

static void take_folder(GtkFileChooser *chooser, int response, request *r)
{
    g_autoptr(GFile) file =
        response == GTK_RESPONSE_ACCEPT ? gtk_file_chooser_get_file(chooser) : NULL;
    if (!file || !g_file_peek_path(file))
        return;
    g_free(r->folder);
    r->folder = g_file_get_path(file);
    show_text(r, "folder", r->folder);
}

static void choose_folder(request *r)
{
    GtkFileChooserNative *chooser = gtk_file_chooser_native_new(
        "Save In", r->dialog, GTK_FILE_CHOOSER_ACTION_SELECT_FOLDER, "_Select", NULL);
    g_object_set_data_full(G_OBJECT(r->dialog), "chooser", chooser, g_object_unref);
    g_signal_connect(chooser, "response", G_CALLBACK(take_folder), r);
    gtk_native_dialog_set_modal(GTK_NATIVE_DIALOG(chooser), TRUE);
    gtk_native_dialog_show(GTK_NATIVE_DIALOG(chooser));
}

static void add_sources(const request *r)
{
    client *c = r->client;
    bool start = gtk_check_button_get_active(client_dialog_part(r->dialog, "start"));
    bt_entry_options options = {.folder = r->folder,
                                .start = start ? BT_START_YES : BT_START_PAUSED,
                                .priorities = r->priorities,
                                .priority_count = r->facts ? r->facts->file_count : 0};
    bt_error error;
    for (guint i = 0; i < r->sources->len; i++) {
        bt_entry_id id;
        const bt_source *source = &g_array_index(r->sources, bt_source, i);
        if (bt_collection_add(c->collection, source, &options, &id, &error) != BT_OK)
            client_complain(c, "Cannot add the torrent: %s", error.message);
    }
    bt_settings settings = {0};
    if (g_strlcpy(settings.folder, r->folder, BT_FOLDER_SIZE) < BT_FOLDER_SIZE &&
        bt_collection_configure(c->collection, &settings, BT_SET_FOLDER, &error) != BT_OK)
        client_complain(c, "Cannot remember the folder: %s", error.message);
    engine_refresh(c->engine);
}

static void respond(const request *r, int response)
{
    if (response == GTK_RESPONSE_ACCEPT && r->client->collection)
        add_sources(r);
    gtk_window_destroy(r->dialog);
}

void add_dialog_show(client *c, GArray *sources)
{
    bt_settings settings;
    bt_collection_settings(c->collection, &settings);
    request *r = g_new(request, 1);
    *r = (request){.client = c,
                   .dialog = client_dialog(c, CLIENT_RESOURCES "add_dialog.ui"),
                   .sources = g_array_ref(sources),
                   .folder = g_strdup(settings.folder),
                   .listed = g_array_new(FALSE, FALSE, sizeof(guint))};
    g_object_set_data_full(G_OBJECT(r->dialog), "request", r, free_request);
    const bt_source *first = &g_array_index(sources, bt_source, 0);
    if (sources->len > 1) {
        g_autofree char *name = g_strdup_printf("%u torrents", sources->len);
        show_text(r, "name", name);
        show_text(r, "summary", "With all their files");
    } else if (first->metainfo) {
        show_text(r, "name", bt_metainfo_describe(first->metainfo)->name);
        offer_files(r, bt_metainfo_describe(first->metainfo));
    } else {
        show_text(r, "name", first->magnet->name);
        show_text(r, "summary", "Its files appear under Files once a peer has sent the list");
    }
    show_text(r, "folder", r->folder);
    g_signal_connect_swapped(client_dialog_part(r->dialog, "choose"), "clicked",
                             G_CALLBACK(choose_folder), r);
    g_signal_connect_swapped(r->dialog, "response", G_CALLBACK(respond), r);
    gtk_widget_grab_focus(client_dialog_part(r->dialog, "accept"));
    gtk_window_present(r->dialog);
}
