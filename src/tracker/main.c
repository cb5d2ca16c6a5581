/* bittorrent-tracker: reads the options, starts the service and waits for signals. */
#include "options/help.h"
#include "options/line.h"
#include "options/process.h"
#include "tracker/service.h"

#include <bittorrent/version.h>

#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

static const exit_code_row EXIT_CODES[] = {
    {0, "stopped by SIGINT or SIGTERM, with everything saved"},
    {EXIT_OTHER, "any other failure"},
    {EXIT_USAGE, "wrong usage, or a bad config file, token or list"},
    {EXIT_BAD_TORRENT, "a listed .torrent is unreadable or malformed"},
    {EXIT_DISK, "the database cannot be opened, or the last changes were not saved"},
    {EXIT_CONFLICT, "the database is in use, foreign, newer or damaged"},
    {EXIT_NETWORK, "a port is in use, or an address is not this machine's"},
    {0, NULL},
};

static void print_line(void *context, const char *line)
{
    fprintf(context, "%s\n", line);
}

static void print_log(void *context, const log_source *source, bt_log_level level, const char *text)
{
    (void)source;
    fprintf(context, "%s: %s\n", bt_log_level_name(level), text);
}

static int refuse(const char *problem)
{
    char *printable = line_printable(problem);
    fprintf(stderr, "error: %s (see \"%s --help\")\n", printable, SETTINGS_SYNTAX.name);
    free(printable);
    return EXIT_USAGE;
}

/* For every address, it shows one that a browser on this machine can open. */
static void print_address(const char *label, const char *scheme, endpoint address, const char *path)
{
    bool is_any = endpoint_is_unspecified(&address);
    if (is_any)
        endpoint_from_ip("127.0.0.1", address.port, &address);
    char text[ENDPOINT_TEXT_SIZE];
    printf("%-12s%s://%s%s%s\n", label, scheme, endpoint_format(&address, text), path,
           is_any ? " (and this machine's other addresses)" : "");
}

/* Returns the signal that ended it. */
static int serve(service *s, const sigset_t *signals)
{
    print_address("HTTP:", "http", service_http_address(s), "/announce");
    print_address("UDP:", "udp", service_udp_address(s), "/announce");
    print_address("Statistics:", "http", service_http_address(s), "/");
    fflush(stdout);
    for (;;) {
        int received = sigtimedwait(signals, NULL, &(struct timespec){.tv_sec = 1});
        if (received == SIGHUP)
            service_reload(s);
        else if (received > 0)
            return received;
        service_tick(s);
    }
}

static int run(const settings *wanted)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);

    bt_log_level level = wanted->verbose ? BT_LOG_DETAIL : BT_LOG_INFO;
    logger *l = logger_open(&(log_options){
        .path = wanted->log_path,
        .file_level = level,
        .listener = print_log,
        .listener_level = level,
        .context = stderr,
    });
    log_source log = log_source_make(l, 0, "tracker");
    service *s;
    bt_error error;
    bt_status status = service_start(wanted, l, &s, &error);
    if (status == BT_OK) {
        log_write(&log, BT_LOG_INFO,
                  "serving on HTTP port %u and UDP port %u, and saving to \"%s\"",
                  service_http_address(s).port, service_udp_address(s).port, wanted->database_path);
        int received = serve(s, &signals);
        log_write(&log, BT_LOG_INFO, "stopping on %s", received == SIGINT ? "SIGINT" : "SIGTERM");
        status = service_stop(s, &error);
    }
    if (status != BT_OK)
        log_write(&log, BT_LOG_ERROR, "%s", error.message);
    logger_close(l);
    return exit_code_of(status);
}

static int obey(arguments *a)
{
    help_page page = {print_line, stdout};
    if (a->common[COMMON_HELP].count) {
        help_usage(&page, SETTINGS_SYNTAX.name, &SETTINGS_SYNTAX);
        help_exit_codes(&page, EXIT_CODES);
        return fflush(stdout) == 0 ? 0 : EXIT_DISK;
    }
    if (a->common[COMMON_VERSION].count) {
        help_line(&page, "%s %s", SETTINGS_SYNTAX.name, BT_VERSION);
        return fflush(stdout) == 0 ? 0 : EXIT_DISK;
    }
    if (a->problem)
        return refuse(a->problem);
    settings wanted;
    bt_error error;
    int exit_code =
        settings_read(a, &wanted, &error) == BT_OK ? run(&wanted) : refuse(error.message);
    settings_free(&wanted);
    return exit_code;
}

int main(int argc, char **argv)
{
    process_prepare();
    arguments a = arguments_read(&SETTINGS_SYNTAX, argv + (argc > 0));
    int exit_code = obey(&a);
    arguments_free(&a);
    return exit_code;
}
