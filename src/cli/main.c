/* Prepares the process, finds the command and runs it. */
#include "base/memory.h"
#include "cli/help.h"
#include "options/arguments.h"
#include "options/config.h"
#include "options/exit_code.h"
#include "options/process.h"
#include "options/suggestion.h"

#include <bittorrent/magnet.h>
#include <bittorrent/version.h>

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The first runs when none is named. */
static const command *const COMMANDS[] = {
    &DOWNLOAD_COMMAND, &CREATE_COMMAND, &INFO_COMMAND,  &VERIFY_COMMAND, &DAEMON_COMMAND,
    &ADD_COMMAND,      &LIST_COMMAND,   &PAUSE_COMMAND, &RESUME_COMMAND, &REMOVE_COMMAND,
};
#define COMMAND_COUNT (sizeof COMMANDS / sizeof(const command *))

static const command *find_command(const char *name)
{
    for (size_t i = 0; name && i < COMMAND_COUNT; i++) {
        if (strcmp(COMMANDS[i]->syntax->name, name) == 0)
            return COMMANDS[i];
    }
    return NULL;
}

static bool is_info_hash(const char *word)
{
    bt_magnet *magnet;
    bt_status status = bt_magnet_parse(word, &magnet, NULL);
    bt_magnet_free(magnet);
    return status == BT_OK;
}

/* Bare arguments are torrents, but a plain word that names none was meant as a command. */
static bool is_meant_as_command(const char *word)
{
    return word && *word && !strpbrk(word, "./:") && strcmp(word, "-") != 0 &&
           access(word, F_OK) != 0 && !is_info_hash(word);
}

static char *describe_stray_command(const char *word)
{
    if (find_command(word))
        return memory_format("the command \"%s\" must come before any option", word);
    suggestion nearest = {.typed = word};
    suggestion_consider(&nearest, "help");
    for (size_t i = 0; i < COMMAND_COUNT; i++)
        suggestion_consider(&nearest, COMMANDS[i]->syntax->name);
    if (nearest.best)
        return memory_format("unknown command \"%s\"; did you mean \"%s\"?", word, nearest.best);
    return memory_format("\"%s\" is neither a command nor a file, nor a whole info hash", word);
}

/* `named` is NULL if the command line named no command. */
static int refuse(console *c, const command *named, const char *problem)
{
    char *message = memory_format("%s (see \"bittorrent %s%s--help\")", problem,
                                  named ? named->syntax->name : "", named ? " " : "");
    console_refuse(c, message);
    free(message);
    return EXIT_USAGE;
}

static int obey(console *c, const command *named, arguments *a, bool wants_help)
{
    c->json = arguments_count(a, "json") > 0;
    if (!named && is_meant_as_command(a->first_bare)) {
        char *problem = describe_stray_command(a->first_bare);
        int exit_code = refuse(c, NULL, problem);
        free(problem);
        return exit_code;
    }
    if (wants_help || a->common[COMMON_HELP].count) {
        c->json = false;
        if (named)
            help_command(c, named);
        else
            help_program(c, COMMANDS, COMMAND_COUNT);
        return 0;
    }
    if (a->common[COMMON_VERSION].count) {
        c->json = false;
        console_print(c, "bittorrent %s", BT_VERSION);
        return 0;
    }
    if (a->problem)
        return refuse(c, named, a->problem);
    const char *config = named && named->reads_config ? arguments_text(a, "config") : NULL;
    bt_error error;
    if (config && config_read(a, config, &error) != BT_OK)
        return console_fail(c, &error, NULL);
    c->json = arguments_count(a, "json") > 0;
    c->quiet = arguments_count(a, "quiet") > 0;
    return (named ? named : COMMANDS[0])->run(c, a->values);
}

int main(int argc, char **argv)
{
    process_prepare();
    char **words = argv + (argc > 0);
    bool wants_help = *words && strcmp(*words, "help") == 0;
    words += wants_help;
    const command *named = find_command(*words);
    arguments a = arguments_read((named ? named : COMMANDS[0])->syntax, words + (named != NULL));
    console c;
    console_open(&c);
    int exit_code = console_close(&c, obey(&c, named, &a, wants_help));
    arguments_free(&a);
    return exit_code;
}
