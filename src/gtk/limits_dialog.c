#include "gtk/limits_dialog.h"

#include "options/line.h"

#include <stdlib.h>

enum {
    KIB = 1024
};

/* A field shows whole KiB/s, with 0 for no limit. */
static uint64_t shown_rate(bt_limit limit)
{
    return limit.enabled ? MAX(limit.rate / KIB, 1) : 0;
}

static void fill(GtkWindow *dialog, const char *id, uint64_t value)
{
    GtkSpinButton *field = client_dialog_part(dialog, id);
    gtk_spin_button_set_value(field, (double)value);
    g_object_set_data(G_OBJECT(field), "first",
                      GINT_TO_POINTER(gtk_spin_button_get_value_as_int(field)));
    GtkEditable *text = gtk_editable_get_delegate(GTK_EDITABLE(field));
    gtk_text_set_activates_default(GTK_TEXT(text), TRUE);
}

/* Returns false if the field was left alone, so that a finer figure is not rounded. */
static bool read_field(GtkWindow *dialog, const char *id, uint32_t *value)
{
    GtkSpinButton *field = client_dialog_part(dialog, id);
    gtk_spin_button_update(field);
    *value = (uint32_t)gtk_spin_button_get_value_as_int(field);
    return *value != GPOINTER_TO_UINT(g_object_get_data(G_OBJECT(field), "first"));
}

/* Returns the fields that it has set. */
static unsigned read_limits(GtkWindow *dialog, const char *down_id, const char *up_id,
                            bt_limit *down, bt_limit *up)
{
    unsigned fields = 0;
    uint32_t value;
    if (read_field(dialog, down_id, &value)) {
        *down = (bt_limit){value > 0, (uint64_t)value * KIB};
        fields |= BT_SET_DOWNLOAD_ENABLED | (value ? BT_SET_DOWNLOAD_RATE : 0);
    }
    if (read_field(dialog, up_id, &value)) {
        *up = (bt_limit){value > 0, (uint64_t)value * KIB};
        fields |= BT_SET_UPLOAD_ENABLED | (value ? BT_SET_UPLOAD_RATE : 0);
    }
    return fields;
}

static bt_status apply(GtkWindow *dialog, bt_collection *collection, bt_error *error)
{
    bt_settings all = {0};
    unsigned fields = read_limits(dialog, "down", "up", &all.download_limit, &all.upload_limit);
    if (read_field(dialog, "queue", &all.queue_size)) {
        all.queue_enabled = all.queue_size > 0;
        fields |= BT_SET_QUEUE_ENABLED | (all.queue_enabled ? BT_SET_QUEUE_SIZE : 0);
    }
    if (bt_collection_configure(collection, &all, fields, error) != BT_OK)
        return error->status;
    bt_entry_settings own = {0};
    bt_entry_id id = GPOINTER_TO_UINT(g_object_get_data(G_OBJECT(dialog), "entry"));
    fields = read_limits(dialog, "own_down", "own_up", &own.download_limit, &own.upload_limit);
    return fields ? bt_collection_configure_entry(collection, id, &own, fields, error) : BT_OK;
}

static void respond(GtkWindow *dialog, int response, client *c)
{
    bt_error error;
    if (response == GTK_RESPONSE_ACCEPT && c->collection &&
        apply(dialog, c->collection, &error) != BT_OK)
        client_complain(c, "Cannot set the limits: %s", error.message);
    gtk_window_destroy(dialog);
}

void limits_dialog_show(client *c, bt_entry_id id)
{
    GtkWindow *dialog = client_dialog(c, CLIENT_RESOURCES "limits_dialog.ui");
    bt_settings settings;
    bt_collection_settings(c->collection, &settings);
    fill(dialog, "down", shown_rate(settings.download_limit));
    fill(dialog, "up", shown_rate(settings.upload_limit));
    fill(dialog, "queue", settings.queue_enabled ? settings.queue_size : 0);
    bt_entry *entry = bt_collection_entry(c->collection, id);
    if (entry) {
        g_autofree char *name = line_printable(entry->name);
        gtk_label_set_text(client_dialog_part(dialog, "name"), name);
        fill(dialog, "own_down", shown_rate(entry->settings.download_limit));
        fill(dialog, "own_up", shown_rate(entry->settings.upload_limit));
        g_object_set_data(G_OBJECT(dialog), "entry", GUINT_TO_POINTER(id));
    }
    gtk_widget_set_visible(client_dialog_part(dialog, "own"), entry != NULL);
    free(entry);
    g_signal_connect(dialog, "response", G_CALLBACK(respond), c);
    gtk_widget_grab_focus(client_dialog_part(dialog, "down"));
    gtk_window_present(dialog);
}
