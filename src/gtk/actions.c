#include "gtk/actions.h"

#include "gtk/intake.h"
#include "gtk/limits_dialog.h"
#include "options/line.h"

#include <stdlib.h>

/* GIO may respell a dropped magnet link with slashes after the colon. */
static char *spell_file(GFile *file)
{
    if (g_file_peek_path(file))
        return g_file_get_path(file);
    g_autofree char *uri = g_file_get_uri(file);
    const char *query = g_str_has_prefix(uri, "magnet:") ? strchr(uri, '?') : NULL;
    return query ? g_strconcat("magnet:", query, NULL) : g_strdup(uri);
}

static void offer_files(client *c, const GSList *files)
{
    g_autoptr(GPtrArray) texts = g_ptr_array_new_with_free_func(g_free);
    for (; files; files = files->next)
        g_ptr_array_add(texts, spell_file(files->data));
    g_ptr_array_add(texts, NULL);
    intake_offer(c, (const char *const *)texts->pdata);
}

static void take_chosen(GtkFileChooser *chooser, int response, client *c)
{
    if (response == GTK_RESPONSE_ACCEPT) {
        g_autoptr(GListModel) chosen = gtk_file_chooser_get_files(chooser);
        GSList *files = NULL;
        for (guint i = g_list_model_get_n_items(chosen); i > 0; i--)
            files = g_slist_prepend(files, g_list_model_get_item(chosen, i - 1));
        offer_files(c, files);
        g_slist_free_full(files, g_object_unref);
    }
    g_object_unref(chooser);
}

static void open_files(client *c)
{
    GtkFileChooserNative *native = gtk_file_chooser_native_new(
        "Open Torrents", c->window, GTK_FILE_CHOOSER_ACTION_OPEN, NULL, NULL);
    GtkFileChooser *chooser = GTK_FILE_CHOOSER(native);
    gtk_file_chooser_set_select_multiple(chooser, TRUE);
    gtk_file_chooser_add_filter(chooser, client_part(c, "torrent_files"));
    gtk_file_chooser_add_filter(chooser, client_part(c, "all_files"));
    g_signal_connect(chooser, "response", G_CALLBACK(take_chosen), c);
    gtk_native_dialog_set_modal(GTK_NATIVE_DIALOG(native), TRUE);
    gtk_native_dialog_show(GTK_NATIVE_DIALOG(native));
}

static gboolean take_drop(client *c, const GValue *value)
{
    if (G_VALUE_HOLDS(value, GDK_TYPE_FILE_LIST))
        offer_files(c, g_value_get_boxed(value));
    else if (g_value_get_string(value))
        intake_offer_lines(c, g_value_get_string(value));
    return TRUE;
}

static void take_pasted(GObject *clipboard, GAsyncResult *result, void *c)
{
    g_autofree char *text = gdk_clipboard_read_text_finish(GDK_CLIPBOARD(clipboard), result, NULL);
    intake_offer_lines(c, text ? text : "");
}

static void paste(client *c)
{
    gdk_clipboard_read_text_async(gtk_widget_get_clipboard(GTK_WIDGET(c->window)), NULL,
                                  take_pasted, c);
}

static void take_link(GtkWindow *dialog, int response, client *c)
{
    if (response == GTK_RESPONSE_ACCEPT)
        intake_offer_lines(c, gtk_editable_get_text(client_dialog_part(dialog, "link")));
    gtk_window_destroy(dialog);
}

static void ask_for_link(client *c)
{
    GtkWindow *dialog = client_dialog(c, CLIENT_RESOURCES "link_dialog.ui");
    g_signal_connect(dialog, "response", G_CALLBACK(take_link), c);
    gtk_widget_grab_focus(client_dialog_part(dialog, "link"));
    gtk_window_present(dialog);
}

static void act_on(client *c, const GPtrArray *rows, bt_action action)
{
    for (guint i = 0; i < rows->len; i++)
        bt_collection_act(c->collection, TORRENT_ROW(rows->pdata[i])->id, action);
    engine_refresh(c->engine);
}

static void act_on_selected(client *c, bt_action action)
{
    g_autoptr(GPtrArray) rows = torrent_list_selected(&c->list);
    act_on(c, rows, action);
}

static void pause_selected(client *c)
{
    act_on_selected(c, BT_ACTION_PAUSE);
}

static void resume_selected(client *c)
{
    act_on_selected(c, BT_ACTION_START);
}

static void verify_selected(client *c)
{
    act_on_selected(c, BT_ACTION_VERIFY);
}

static void take_removal(GtkWindow *dialog, int response, client *c)
{
    if (response == GTK_RESPONSE_ACCEPT && c->collection) {
        bool deletes = gtk_check_button_get_active(client_dialog_part(dialog, "delete"));
        act_on(c, g_object_get_data(G_OBJECT(dialog), "rows"),
               deletes ? BT_ACTION_DELETE : BT_ACTION_REMOVE);
    }
    gtk_window_destroy(dialog);
}

static void ask_to_remove(client *c)
{
    GPtrArray *rows = torrent_list_selected(&c->list);
    GtkWindow *dialog = client_dialog(c, CLIENT_RESOURCES "remove_dialog.ui");
    g_object_set_data_full(G_OBJECT(dialog), "rows", rows, (GDestroyNotify)g_ptr_array_unref);
    g_autofree char *question =
        rows->len == 1
            ? g_strdup_printf("Remove “%s”?", TORRENT_ROW(rows->pdata[0])->texts[COLUMN_NAME])
            : g_strdup_printf("Remove %u torrents?", rows->len);
    gtk_label_set_text(client_dialog_part(dialog, "question"), question);
    g_signal_connect(dialog, "response", G_CALLBACK(take_removal), c);
    gtk_widget_grab_focus(client_dialog_part(dialog, "accept"));
    gtk_window_present(dialog);
}

/* 0 unless exactly one is selected. */
static bt_entry_id selected_id(const client *c)
{
    g_autoptr(GPtrArray) rows = torrent_list_selected(&c->list);
    return rows->len == 1 ? TORRENT_ROW(rows->pdata[0])->id : 0;
}

static void ask_for_limits(client *c)
{
    limits_dialog_show(c, selected_id(c));
}

static void report_folder(GObject *window, GAsyncResult *result, void *c)
{
    g_autoptr(GError) error = NULL;
    if (gtk_show_uri_full_finish(GTK_WINDOW(window), result, &error))
        return;
    g_autofree char *reason = line_printable(error->message);
    client_complain(c, "Cannot open the folder: %s", reason);
}

/* Only ever the folder that the user chose: opening a torrent's own path could run its file. */
static void open_folder(client *c)
{
    bt_entry *entry = bt_collection_entry(c->collection, selected_id(c));
    g_autofree char *uri = entry ? g_filename_to_uri(entry->folder, NULL, NULL) : NULL;
    if (uri)
        gtk_show_uri_full(c->window, uri, GDK_CURRENT_TIME, NULL, report_folder, c);
    free(entry);
}

static void close_window(client *c)
{
    gtk_window_close(c->window);
}

/* What an action needs. */
enum {
    ENGINE = 1 << 0,
    SOME = 1 << 1, /* selected torrents */
    ONE = 1 << 2,
    RUNNING = 1 << 3,
    STOPPED = 1 << 4,
};

static const struct {
    const char *name;
    void (*run)(client *c);
    unsigned needs;
    const char *shortcuts[3];
} ACTIONS[] = {
    {"open", open_files, 0, {"<Control>o"}},
    {"link", ask_for_link, 0, {"<Control>u"}},
    {"paste", paste, 0, {"<Control>v"}},
    {"pause", pause_selected, ENGINE | RUNNING, {"<Control>p"}},
    {"resume", resume_selected, ENGINE | STOPPED, {"<Control>r"}},
    {"verify", verify_selected, ENGINE | SOME, {NULL}},
    {"remove", ask_to_remove, ENGINE | SOME, {"Delete"}},
    {"folder", open_folder, ENGINE | ONE, {"<Control>e"}},
    {"limits", ask_for_limits, ENGINE, {"<Control>l"}},
    {"quit", close_window, 0, {"<Control>q", "<Control>w"}},
};

void actions_update(const client *c, const GPtrArray *selected)
{
    unsigned met =
        (c->collection ? ENGINE : 0) | (selected->len ? SOME : 0) | (selected->len == 1 ? ONE : 0);
    for (guint i = 0; i < selected->len; i++) {
        bt_entry_status status = TORRENT_ROW(selected->pdata[i])->status;
        if (status == BT_ENTRY_FAILED)
            met |= RUNNING | STOPPED; /* it may be trying again by itself */
        else
            met |= status == BT_ENTRY_PAUSED || status == BT_ENTRY_FINISHED ? STOPPED : RUNNING;
    }
    for (size_t i = 0; i < G_N_ELEMENTS(ACTIONS); i++) {
        GAction *action = g_action_map_lookup_action(G_ACTION_MAP(c->window), ACTIONS[i].name);
        g_simple_action_set_enabled(G_SIMPLE_ACTION(action), !(ACTIONS[i].needs & ~met));
    }
}

void actions_install(client *c)
{
    for (size_t i = 0; i < G_N_ELEMENTS(ACTIONS); i++) {
        g_autoptr(GSimpleAction) action = g_simple_action_new(ACTIONS[i].name, NULL);
        g_simple_action_set_enabled(action, !ACTIONS[i].needs);
        g_signal_connect_swapped(action, "activate", G_CALLBACK(ACTIONS[i].run), c);
        g_action_map_add_action(G_ACTION_MAP(c->window), G_ACTION(action));
        g_autofree char *name = g_strconcat("win.", ACTIONS[i].name, NULL);
        gtk_application_set_accels_for_action(c->application, name, ACTIONS[i].shortcuts);
    }
    GType types[] = {GDK_TYPE_FILE_LIST, G_TYPE_STRING};
    GtkDropTarget *target = gtk_drop_target_new(G_TYPE_INVALID, GDK_ACTION_COPY);
    gtk_drop_target_set_gtypes(target, types, G_N_ELEMENTS(types));
    g_signal_connect_swapped(target, "drop", G_CALLBACK(take_drop), c);
    gtk_widget_add_controller(GTK_WIDGET(c->window), GTK_EVENT_CONTROLLER(target));
}
