/* Takes in the torrents that someone names: loads them on other threads, then adds them. */
#pragma once

#include "gtk/client.h"

/* `texts` are paths, URIs, magnet links or hashes, and end with NULL. */

/* Starts them with no question, in `folder` or, if that is NULL, in the usual one. */
void intake_start(client *c, const char *const *texts, const char *folder);

/* Asks first for the folder and the files. */
void intake_offer(client *c, const char *const *texts);

/* The same for pasted or dropped text, one on each line. */
void intake_offer_lines(client *c, const char *lines);

/* Goes on with those that were loaded before there was a collection. */
void intake_catch_up(client *c);
