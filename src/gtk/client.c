#include "gtk/client.h"

enum {
    COMPLAINTS_SHOWN_MAX = 3
};

void *client_part(const client *c, const char *id)
{
    return gtk_builder_get_object(c->builder, id);
}

void client_complain(client *c, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *line = g_strdup_vprintf(format, arguments);
    va_end(arguments);

    GtkInfoBar *bar = client_part(c, "error_bar");
    GtkLabel *label = client_part(c, "error_text");
    const char *shown = gtk_info_bar_get_revealed(bar) ? gtk_label_get_text(label) : "";
    if (strstr(shown, line))
        return;
    g_auto(GStrv) earlier = g_strsplit(shown, "\n", 0);
    g_autofree char *kept =
        g_strjoinv("\n", earlier + (g_strv_length(earlier) >= COMPLAINTS_SHOWN_MAX));
    g_autofree char *text = g_strconcat(kept, *kept ? "\n" : "", line, NULL);
    gtk_label_set_text(label, text);
    gtk_info_bar_set_revealed(bar, TRUE);
}

/* The builder holds the dialog, so the dialog must let go of it before either can be freed. */
static void drop_builder(GObject *dialog)
{
    g_object_set_data(dialog, "builder", NULL);
}

GtkWindow *client_dialog(const client *c, const char *resource)
{
    GtkBuilder *builder = gtk_builder_new_from_resource(resource);
    GtkWindow *dialog = GTK_WINDOW(gtk_builder_get_object(builder, "dialog"));
    g_object_set_data_full(G_OBJECT(dialog), "builder", builder, g_object_unref);
    g_signal_connect(dialog, "unrealize", G_CALLBACK(drop_builder), NULL);
    gtk_window_set_transient_for(dialog, c->window);
    gtk_window_set_modal(dialog, TRUE);
    gtk_window_set_destroy_with_parent(dialog, TRUE);
    return dialog;
}

void *client_dialog_part(void *dialog, const char *id)
{
    return gtk_builder_get_object(g_object_get_data(dialog, "builder"), id);
}
