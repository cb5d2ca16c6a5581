/* Fills a GtkColumnView from rows that the caller keeps. Only the rows near the view have cells,
 * so the cost of a refresh does not grow with the table. */
#pragma once

#include <gtk/gtk.h>

G_DECLARE_FINAL_TYPE(DetailsTable, details_table, DETAILS, TABLE, GObject)

typedef struct {
    /* Appends a cell's printable text to `out`. */
    void (*write)(void *rows, guint row, guint column, GString *out);
    /* With these two, the first column holds check boxes, and its text is their spoken name. */
    bool (*is_checked)(void *rows, guint row);
    void (*check)(void *rows, guint row, bool checked);
    GDestroyNotify free;
    guint figures; /* a bit for each column that is aligned to the right */
} details_table_source;

/* The table belongs to `view`, and `rows` to the table. `source` must outlive both. */
DetailsTable *details_table_attach(GtkColumnView *view, const details_table_source *source,
                                   void *rows);

/* Call it whenever the rows have changed. */
void details_table_refresh(DetailsTable *table, guint row_count);

/* Sets plain text. The same text again costs no layout, and keeps what the user has selected. */
void details_set_text(GtkLabel *label, const char *text);
