/* The Log tab: a torrent's latest lines, newest first. */
#include "gtk/details_table.h"
#include "gtk/details_tabs.h"

#include <stdlib.h>
#include <time.h>

enum {
    TIME,
    LEVEL,
    SOURCE,
    MESSAGE
};

typedef struct {
    bt_collection *collection;
    DetailsTable *table;
    GtkWidget *empty;
    bt_log_line *lines;
    size_t count;
} log_tab;

static void write_cell(void *rows, guint row, guint column, GString *out)
{
    const log_tab *tab = rows;
    const bt_log_line *line = &tab->lines[tab->count - 1 - row];
    char clock[32] = "";
    struct tm local;
    if (column == TIME && localtime_r(&(time_t){line->date}, &local))
        strftime(clock, sizeof clock, "%F %T", &local);
    const char *texts[] = {
        [TIME] = clock,
        [LEVEL] = bt_log_level_name(line->level),
        [SOURCE] = line->source,
        [MESSAGE] = line->text,
    };
    g_string_append(out, texts[column]);
}

static void free_tab(void *state)
{
    log_tab *tab = state;
    free(tab->lines);
    g_free(tab);
}

void *details_log_attach(GtkBuilder *builder, details_engine engine)
{
    static const details_table_source source = {.write = write_cell, .free = free_tab};
    log_tab *tab = g_new0(log_tab, 1);
    tab->collection = engine.collection;
    tab->empty = GTK_WIDGET(gtk_builder_get_object(builder, "no_log"));
    tab->table =
        details_table_attach(GTK_COLUMN_VIEW(gtk_builder_get_object(builder, "log")), &source, tab);
    return tab;
}

void details_log_show(void *state, const bt_entry *entry)
{
    log_tab *tab = state;
    free(tab->lines);
    tab->lines = bt_collection_log(tab->collection, entry->id, &tab->count);
    details_table_refresh(tab->table, (guint)tab->count);
    gtk_widget_set_visible(tab->empty, tab->count == 0);
}
