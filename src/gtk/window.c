#include "gtk/window.h"

#include "gtk/actions.h"
#include "gtk/details.h"
#include "gtk/intake.h"
#include "options/exit_code.h"
#include "options/line.h"

#include <bittorrent/text.h>

#include <stdio.h>

static void show_selection(client *c)
{
    g_autoptr(GPtrArray) rows = torrent_list_selected(&c->list);
    actions_update(c, rows);
    if (c->details)
        details_show(c->details, rows->len ? TORRENT_ROW(rows->pdata[0])->id : 0);
}

static void show_label(const client *c, const char *id, const char *text)
{
    GtkLabel *label = client_part(c, id);
    if (!g_str_equal(gtk_label_get_text(label), text))
        gtk_label_set_text(label, text);
}

static void show_rate(const client *c, const char *id, const char *word, uint64_t rate,
                      bt_limit limit)
{
    char figure[BT_FIGURE_SIZE];
    g_autoptr(GString) text = g_string_new(NULL);
    g_string_printf(text, "%s %s/s", word, bt_text_size(figure, rate));
    if (limit.enabled)
        g_string_append_printf(text, " (limit %s/s)", bt_text_size(figure, limit.rate));
    show_label(c, id, text->str);
}

static void show_totals(client *c, const bt_collection_stats *totals)
{
    g_autofree char *count = g_strdup_printf("%u torrent%s, %u active", totals->torrents,
                                             line_plural(totals->torrents), totals->active);
    show_label(c, "count", count);
    bt_settings settings;
    bt_collection_settings(c->collection, &settings);
    show_rate(c, "down", "↓", totals->download_rate, settings.download_limit);
    show_rate(c, "up", "↑", totals->upload_rate, settings.upload_limit);

    if (totals->state_error.status != BT_OK && totals->state_error.status != c->state_status)
        client_complain(c, "Cannot save the list: %s", totals->state_error.message);
    c->state_status = totals->state_error.status;
    if (totals->damaged && !c->told_of_damage)
        client_complain(
            c, "%u of the saved torrents could not be read. See window.log in the state folder.",
            totals->damaged);
    c->told_of_damage = true;
}

static void take_snapshot(client *c, const engine_news *news)
{
    if (!torrent_list_update(&c->list, news->entries))
        engine_refresh(c->engine);
    gtk_stack_set_visible_child_name(client_part(c, "pages"),
                                     news->entries->len ? "list" : "empty");
    show_totals(c, &news->totals);
    show_selection(c);
}

static void take_ready(client *c, const engine_news *news)
{
    c->collection = news->collection;
    c->details = details_new(news->session, news->collection);
    gtk_paned_set_end_child(client_part(c, "panes"), c->details);
    intake_catch_up(c);
}

static void take_failure(client *c, const engine_news *news)
{
    c->exit_code = exit_code_of(news->status);
    fprintf(stderr, "bittorrent-gtk: %s\n", news->text);
    show_label(c, "failure", news->text);
    gtk_stack_set_visible_child_name(client_part(c, "pages"), "failed");
}

static void take_completion(client *c, const engine_news *news)
{
    if (!g_application_get_dbus_connection(G_APPLICATION(c->application)))
        return;
    /* The name goes in the title, as notification servers read markup in the body. */
    g_autofree char *name = line_printable(news->text);
    g_autoptr(GNotification) notification = g_notification_new(name);
    g_notification_set_body(notification, "Download complete");
    g_application_send_notification(G_APPLICATION(c->application), NULL, notification);
}

static void take_trouble(client *c, const engine_news *news)
{
    client_complain(c, "%s", news->text);
}

static void take_stop(client *c, const engine_news *news G_GNUC_UNUSED)
{
    g_application_quit(G_APPLICATION(c->application));
}

static void take_news(void *c, const engine_news *news)
{
    static void (*const TAKERS[])(client *, const engine_news *) = {
        [ENGINE_READY] = take_ready,       [ENGINE_FAILED] = take_failure,
        [ENGINE_SNAPSHOT] = take_snapshot, [ENGINE_COMPLETE] = take_completion,
        [ENGINE_TROUBLE] = take_trouble,   [ENGINE_STOPPED] = take_stop,
    };
    TAKERS[news->kind](c, news);
}

void window_close(client *c)
{
    g_cancellable_cancel(c->closing);
    c->collection = NULL;
    c->details = NULL;
    show_selection(c);
    gtk_window_set_focus(c->window, NULL);
    gtk_paned_set_end_child(client_part(c, "panes"), NULL);
    engine_stop(c->engine);
    GList *windows = gtk_window_list_toplevels();
    for (GList *each = windows; each; each = each->next)
        gtk_widget_set_visible(each->data, FALSE);
    g_list_free(windows);
}

static gboolean take_close_request(client *c)
{
    window_close(c);
    return TRUE;
}

static void dismiss_errors(GtkInfoBar *bar)
{
    gtk_info_bar_set_revealed(bar, FALSE);
}

void window_open(client *c, const launch *l)
{
    g_autoptr(GtkCssProvider) style = gtk_css_provider_new();
    gtk_css_provider_load_from_resource(style, CLIENT_RESOURCES "window.css");
    gtk_style_context_add_provider_for_display(gdk_display_get_default(), GTK_STYLE_PROVIDER(style),
                                               GTK_STYLE_PROVIDER_PRIORITY_APPLICATION);
    c->bind = l->session.bind;
    c->closing = g_cancellable_new();
    c->early_batches = g_ptr_array_new_with_free_func(g_object_unref);
    c->engine = engine_start(&l->session, &l->collection, take_news, c);
    c->builder = gtk_builder_new_from_resource(CLIENT_RESOURCES "window.ui");
    c->window = client_part(c, "window");
    gtk_window_set_application(c->window, c->application);
    c->list = torrent_list_attach(client_part(c, "torrents"));
    actions_install(c);
    g_signal_connect_swapped(c->list.selection, "selection-changed", G_CALLBACK(show_selection), c);
    g_signal_connect_swapped(c->window, "close-request", G_CALLBACK(take_close_request), c);
    g_signal_connect(client_part(c, "error_bar"), "response", G_CALLBACK(dismiss_errors), NULL);
}

void window_free(client *c)
{
    if (!c->engine)
        return;
    engine_free(c->engine);
    g_signal_handlers_disconnect_by_data(c->list.selection, c);
    gtk_window_destroy(c->window);
    g_object_unref(c->builder);
    g_ptr_array_unref(c->early_batches);
    g_object_unref(c->closing);
}
