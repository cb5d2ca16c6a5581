/* The Files tab: each file's progress, and which of them to fetch. */
#include "gtk/details_table.h"
#include "gtk/details_tabs.h"

#include <bittorrent/text.h>

#include <stdlib.h>
#include <string.h>

enum {
    FETCH,
    PATH,
    SIZE,
    DONE
};

typedef struct {
    details_engine engine;
    DetailsTable *table;
    GtkLabel *summary;
    bt_entry_id id;
    bt_metainfo *metainfo;
    const bt_metainfo_facts *facts;
    GArray *listed; /* for each row, its file's index; pads have no row */
    bt_file_stats *stats;
    size_t file_count;
    bt_error refusal; /* of the user's last choice */
} files_tab;

static guint file_at(const files_tab *tab, guint row)
{
    return g_array_index(tab->listed, guint, row);
}

static bool is_wanted(void *rows, guint row)
{
    const files_tab *tab = rows;
    return tab->stats[file_at(tab, row)].priority != BT_PRIORITY_SKIP;
}

static void write_cell(void *rows, guint row, guint column, GString *out)
{
    const files_tab *tab = rows;
    const bt_file *file = &tab->facts->files[file_at(tab, row)];
    uint64_t done = tab->stats[file_at(tab, row)].done_size;
    char text[BT_FOLDER_SIZE];
    if (column == SIZE) {
        g_string_append(out, bt_text_size(text, file->length));
    } else if (column != DONE) {
        const char *slash = tab->facts->has_folder ? strchr(file->path, '/') : NULL;
        g_string_append(out, column == FETCH ? "Fetch " : "");
        g_string_append(out, bt_text_printable(text, sizeof text, slash ? slash + 1 : file->path));
    } else if (done < file->length && !is_wanted(rows, row)) {
        g_string_append(out, "skipped");
    } else {
        int percent =
            done < file->length ? (int)(100.0 * (double)done / (double)file->length) : 100;
        g_string_append_printf(out, "%d%%", percent);
    }
}

static void show_summary(files_tab *tab)
{
    guint wanted = 0;
    uint64_t size = 0;
    for (guint row = 0; tab->facts && row < tab->listed->len; row++) {
        if (is_wanted(tab, row)) {
            wanted++;
            size += tab->facts->files[file_at(tab, row)].length;
        }
    }
    char figure[BT_FIGURE_SIZE], text[4 * BT_MESSAGE_SIZE];
    if (tab->refusal.message[0])
        bt_text_printable(text, sizeof text, tab->refusal.message);
    else if (!tab->facts)
        g_strlcpy(text, "The files are listed once a peer has sent the metadata.", sizeof text);
    else
        g_snprintf(text, sizeof text, "%u of %u selected, %s", wanted, tab->listed->len,
                   bt_text_size(figure, size));
    details_set_text(tab->summary, text);
}

/* Files that are wanted already keep their priority. */
static void want_rows(files_tab *tab, guint first, guint end, bool wanted)
{
    if (first == end)
        return;
    bt_priority *priorities = g_new0(bt_priority, tab->file_count);
    for (size_t i = 0; i < tab->file_count; i++)
        priorities[i] = tab->stats[i].priority;
    for (guint row = first; row < end; row++) {
        if (is_wanted(tab, row) != wanted)
            priorities[file_at(tab, row)] = wanted ? BT_PRIORITY_NORMAL : BT_PRIORITY_SKIP;
    }
    tab->refusal = (bt_error){0};
    if (bt_collection_set_priorities(tab->engine.collection, tab->id, priorities, tab->file_count,
                                     &tab->refusal) == BT_OK) {
        for (size_t i = 0; i < tab->file_count; i++)
            tab->stats[i].priority = priorities[i];
    }
    g_free(priorities);
    details_table_refresh(tab->table, tab->listed->len);
    show_summary(tab);
}

static void want_row(void *rows, guint row, bool wanted)
{
    want_rows(rows, row, row + 1, wanted);
}

static void on_all(GtkButton *button G_GNUC_UNUSED, files_tab *tab)
{
    want_rows(tab, 0, tab->listed->len, true);
}

static void on_none(GtkButton *button G_GNUC_UNUSED, files_tab *tab)
{
    want_rows(tab, 0, tab->listed->len, false);
}

static void free_tab(void *state)
{
    files_tab *tab = state;
    bt_metainfo_release(tab->metainfo);
    g_array_unref(tab->listed);
    free(tab->stats);
    g_free(tab);
}

void *details_files_attach(GtkBuilder *builder, details_engine engine)
{
    static const details_table_source source = {
        .write = write_cell,
        .is_checked = is_wanted,
        .check = want_row,
        .free = free_tab,
        .figures = 1 << SIZE | 1 << DONE,
    };
    files_tab *tab = g_new0(files_tab, 1);
    tab->engine = engine;
    tab->listed = g_array_new(FALSE, FALSE, sizeof(guint));
    tab->summary = GTK_LABEL(gtk_builder_get_object(builder, "files_summary"));
    tab->table = details_table_attach(GTK_COLUMN_VIEW(gtk_builder_get_object(builder, "files")),
                                      &source, tab);
    g_signal_connect(gtk_builder_get_object(builder, "all"), "clicked", G_CALLBACK(on_all), tab);
    g_signal_connect(gtk_builder_get_object(builder, "none"), "clicked", G_CALLBACK(on_none), tab);
    return tab;
}

static void list_files(files_tab *tab, const bt_entry *entry)
{
    bt_metainfo_release(tab->metainfo);
    tab->id = entry->id;
    tab->refusal = (bt_error){0};
    tab->metainfo =
        tab->file_count ? bt_torrent_metainfo(tab->engine.session, entry->torrent) : NULL;
    tab->facts = tab->metainfo ? bt_metainfo_describe(tab->metainfo) : NULL;
    g_array_set_size(tab->listed, 0);
    for (guint i = 0; tab->facts && i < tab->file_count; i++) {
        if (!tab->facts->files[i].pad)
            g_array_append_val(tab->listed, i);
    }
}

void details_files_show(void *state, const bt_entry *entry)
{
    files_tab *tab = state;
    size_t count_before = tab->file_count;
    free(tab->stats);
    tab->stats = bt_torrent_files(tab->engine.session, entry->torrent, &tab->file_count);
    if (tab->id != entry->id || tab->file_count != count_before)
        list_files(tab, entry);
    details_table_refresh(tab->table, tab->listed->len);
    show_summary(tab);
}
