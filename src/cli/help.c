#include "cli/help.h"

#include "options/help.h"

#include <signal.h>

static const exit_code_row EXIT_CODES[] = {
    {0, "success"},
    {EXIT_OTHER, "any other failure"},
    {EXIT_USAGE, "wrong usage"},
    {EXIT_BAD_TORRENT, "a torrent is unreadable, malformed or unsupported"},
    {EXIT_DISK, "a file cannot be read or written, or the disk is full"},
    {EXIT_CONFLICT, "a file holds other data, or something else is writing it"},
    {EXIT_STALLED, "nothing arrived for --stall-timeout"},
    {EXIT_NETWORK, "network failure, such as a port in use or no daemon"},
    {EXIT_MISMATCH, "verify found missing or damaged data"},
    {EXIT_DENIED, "the daemon refused the password or the host name"},
    {EXIT_NO_SUCH_TORRENT, "the daemon has no such torrent"},
    {EXIT_SIGNAL_BASE + SIGINT, "stopped unfinished by Ctrl-C (143 by SIGTERM, 129 by SIGHUP)"},
    {0, NULL},
};

static void print_line(void *context, const char *line)
{
    console_print(context, "%s", line);
}

void help_command(console *c, const command *subject)
{
    help_usage(&(help_page){print_line, c}, "bittorrent", subject->syntax);
}

void help_program(console *c, const command *const *commands, size_t count)
{
    help_page page = {print_line, c};
    for (size_t i = 0; i < count; i++)
        help_line(&page, "%-6s bittorrent %s", i == 0 ? "Usage:" : "",
                  commands[i]->syntax->synopsis);
    help_heading(&page, "Commands (each has its own --help)");
    for (size_t i = 0; i < count; i++)
        help_line(&page, "  %-10s%s", commands[i]->syntax->name, commands[i]->syntax->summary);
    help_options(&page, commands[0]->syntax);
    help_exit_codes(&page, EXIT_CODES);
}
