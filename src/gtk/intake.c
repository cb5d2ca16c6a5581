#include "gtk/intake.h"

#include "gtk/add_dialog.h"

enum {
    PASTED_LINES_MAX = 1000
};

/* Owns all that its thread reads, since a load stuck on a dead disk may outlast the window. */
typedef struct {
    GPtrArray *texts;
    char *folder, *bind;
    bool asks;
    atomic_bool cancelled;
    GArray *sources;
    GPtrArray *problems;
} batch;

static void clear_source(void *data)
{
    bt_source *source = data;
    bt_metainfo_release(source->metainfo);
    bt_magnet_free(source->magnet);
}

static void free_batch(void *data)
{
    batch *b = data;
    g_ptr_array_unref(b->texts);
    g_ptr_array_unref(b->problems);
    g_array_unref(b->sources);
    g_free(b->folder);
    g_free(b->bind);
    g_free(b);
}

static void load(GTask *task, void *object G_GNUC_UNUSED, void *data,
                 GCancellable *cancellable G_GNUC_UNUSED)
{
    batch *b = data;
    for (guint i = 0; i < b->texts->len && !b->cancelled; i++) {
        const char *text = b->texts->pdata[i];
        g_autofree char *path = g_filename_from_uri(text, NULL, NULL);
        bt_source source;
        bt_error error;
        /* A lone dash would read standard input. */
        text = g_str_equal(text, "-") ? "./-" : text;
        if (bt_source_load(path ? path : text, b->bind, &b->cancelled, &source, &error) == BT_OK)
            g_array_append_val(b->sources, source);
        else
            g_ptr_array_add(b->problems, g_strdup(error.message));
    }
    g_task_return_boolean(task, TRUE);
}

static void start_sources(client *c, const batch *b)
{
    bt_entry_options options = {.folder = b->folder, .start = BT_START_YES};
    for (guint i = 0; i < b->sources->len; i++) {
        bt_entry_id id;
        bt_error error;
        const bt_source *source = &g_array_index(b->sources, bt_source, i);
        bt_status status = bt_collection_add(c->collection, source, &options, &id, &error);
        if (status == BT_DUPLICATE)
            bt_collection_act(c->collection, id, BT_ACTION_START);
        else if (status != BT_OK)
            client_complain(c, "Cannot add the torrent: %s", error.message);
    }
    engine_refresh(c->engine);
}

static void finish(GObject *object G_GNUC_UNUSED, GAsyncResult *task, void *data)
{
    client *c = data;
    if (g_cancellable_is_cancelled(c->closing))
        return;
    if (!c->collection) {
        g_ptr_array_add(c->early_batches, g_object_ref(task));
        return;
    }
    const batch *b = g_task_get_task_data(G_TASK(task));
    for (guint i = 0; i < b->problems->len; i++)
        client_complain(c, "Cannot add the torrent: %s", (const char *)b->problems->pdata[i]);
    if (!b->asks)
        start_sources(c, b);
    else if (b->sources->len)
        add_dialog_show(c, b->sources);
}

void intake_catch_up(client *c)
{
    for (guint i = 0; i < c->early_batches->len; i++)
        finish(NULL, c->early_batches->pdata[i], c);
    g_ptr_array_set_size(c->early_batches, 0);
}

static void cancel(GTask *task)
{
    batch *b = g_task_get_task_data(task);
    b->cancelled = true;
}

static void submit(client *c, const char *const *texts, size_t count, const char *folder, bool asks)
{
    batch *b = g_new(batch, 1);
    *b = (batch){.texts = g_ptr_array_new_with_free_func(g_free),
                 .folder = g_strdup(folder),
                 .bind = g_strdup(c->bind),
                 .asks = asks,
                 .sources = g_array_new(FALSE, FALSE, sizeof(bt_source)),
                 .problems = g_ptr_array_new_with_free_func(g_free)};
    g_array_set_clear_func(b->sources, clear_source);
    for (size_t i = 0; i < count; i++)
        g_ptr_array_add(b->texts, g_strdup(texts[i]));
    g_autoptr(GTask) task = g_task_new(NULL, NULL, finish, c);
    g_task_set_task_data(task, b, free_batch);
    g_signal_connect_object(c->closing, "cancelled", G_CALLBACK(cancel), task, G_CONNECT_SWAPPED);
    g_task_run_in_thread(task, load);
}

void intake_start(client *c, const char *const *texts, const char *folder)
{
    /* Files keep their order, and a slow URL holds up no other torrent. */
    g_autoptr(GPtrArray) local = g_ptr_array_new();
    for (; *texts; texts++) {
        if (g_ascii_strncasecmp(*texts, "http", strlen("http")) == 0)
            submit(c, texts, 1, folder, false);
        else
            g_ptr_array_add(local, (char *)*texts);
    }
    if (local->len)
        submit(c, (const char *const *)local->pdata, local->len, folder, false);
}

void intake_offer(client *c, const char *const *texts)
{
    submit(c, texts, g_strv_length((char **)texts), NULL, true);
}

void intake_offer_lines(client *c, const char *lines)
{
    g_auto(GStrv) split = g_strsplit(lines, "\n", PASTED_LINES_MAX + 1);
    g_autoptr(GPtrArray) texts = g_ptr_array_new();
    for (char **line = split; *line; line++) {
        if (*g_strstrip(*line))
            g_ptr_array_add(texts, *line);
    }
    if (!texts->len)
        client_complain(c, "There is no link to add. Copy a magnet link or a torrent's URL first.");
    else if (texts->len > PASTED_LINES_MAX)
        client_complain(c, "That is too much text. Add at most %d links at once.",
                        PASTED_LINES_MAX);
    else
        submit(c, (const char *const *)texts->pdata, texts->len, NULL, true);
}
