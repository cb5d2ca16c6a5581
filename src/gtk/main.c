/* bittorrent-gtk: opens the window, or hands the torrents to the one that is open. */
#include "gtk/intake.h"
#include "gtk/window.h"
#include "options/exit_code.h"
#include "options/process.h"

#include <glib-unix.h>

#include <stdio.h>

#define APPLICATION_ID "org.bittorrent.Client"

/* The words that a launch sends to the window, its own or another's. "" stands for none. */
enum {
    WORD_PROGRAM,
    WORD_FOLDER,
    WORD_BIND,
    WORD_SOURCES,
};

typedef struct {
    client client;
    launch launch;
} program;

/* A second signal of the kind finds no handler, and ends the process at once. */
static gboolean take_signal(void *c)
{
    window_close(c);
    return G_SOURCE_REMOVE;
}

static void start(program *p)
{
    g_unix_signal_add(SIGINT, take_signal, &p->client);
    g_unix_signal_add(SIGTERM, take_signal, &p->client);
    window_open(&p->client, &p->launch);
}

static const char *find_refusal(const client *c, char **words, int count)
{
    if (count < WORD_SOURCES)
        return "the open window is of another version; close it first";
    if (g_cancellable_is_cancelled(c->closing))
        return "the window is closing; try again in a moment";
    if (c->exit_code)
        return "the open window could not start; close it first";
    if (*words[WORD_BIND] && g_strcmp0(words[WORD_BIND], c->bind) != 0)
        return "the open window does not have this --bind; close it first, or give another --state";
    return NULL;
}

static int take_launch(client *c, GApplicationCommandLine *line)
{
    int count;
    g_auto(GStrv) words = g_application_command_line_get_arguments(line, &count);
    const char *refusal = find_refusal(c, words, count);
    if (refusal) {
        g_application_command_line_printerr(line, "bittorrent-gtk: %s\n", refusal);
        return EXIT_CONFLICT;
    }
    intake_start(c, (const char *const *)words + WORD_SOURCES,
                 *words[WORD_FOLDER] ? words[WORD_FOLDER] : NULL);
    gtk_window_present(c->window);
    return 0;
}

/* There is one window for each state folder. */
static char *application_id(const launch *l)
{
    if (!l->has_own_state)
        return g_strdup(APPLICATION_ID);
    g_autofree char *hash = g_compute_checksum_for_string(G_CHECKSUM_SHA256, l->state_folder, -1);
    return g_strdup_printf(APPLICATION_ID ".State%.16s", hash);
}

static int run(program *p)
{
    const launch *l = &p->launch;
    g_autoptr(GPtrArray) words = g_ptr_array_new();
    g_ptr_array_add(words, "bittorrent-gtk");
    g_ptr_array_add(words, l->folder ? l->folder : "");
    g_ptr_array_add(words, l->session.bind ? (char *)l->session.bind : "");
    g_ptr_array_extend(words, l->sources, NULL, NULL);
    g_ptr_array_add(words, NULL);

    g_autofree char *id = application_id(l);
    g_autoptr(GtkApplication) application =
        gtk_application_new(id, G_APPLICATION_HANDLES_COMMAND_LINE);
    p->client.application = application;
    g_signal_connect_swapped(application, "startup", G_CALLBACK(start), p);
    g_signal_connect_swapped(application, "command-line", G_CALLBACK(take_launch), &p->client);
    int exit_code =
        g_application_run(G_APPLICATION(application), (int)words->len - 1, (char **)words->pdata);
    window_free(&p->client);
    return exit_code ? exit_code : p->client.exit_code;
}

int main(int argc, char **argv)
{
    process_prepare();
    g_set_prgname("bittorrent-gtk");
    g_set_application_name("BitTorrent");
    program p = {0};
    int exit_code;
    if (launch_read(argv + (argc > 0), &p.launch, &exit_code)) {
        if (gtk_init_check()) {
            exit_code = run(&p);
        } else {
            fputs("bittorrent-gtk: cannot open a display; in a terminal, use \"bittorrent\"\n",
                  stderr);
            exit_code = EXIT_OTHER;
        }
    }
    launch_free(&p.launch);
    return exit_code;
}
