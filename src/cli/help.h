/* Writes --help from the commands' tables. */
#pragma once

#include "cli/command.h"

void help_command(console *c, const command *subject);

/* The first command is the one that needs no name, and is shown in full. */
void help_program(console *c, const command *const *commands, size_t count);
