/* All that a user can ask of the window: buttons, menus, shortcuts and drops. */
#pragma once

#include "gtk/client.h"

void actions_install(client *c);

/* Enables those that make sense for the `selected` rows. */
void actions_update(const client *c, const GPtrArray *selected);
