/* The state folder's files. One thread at a time uses a ledger. */
#pragma once

#include "base/buffer.h"

#include <bittorrent/collection.h>

typedef struct ledger ledger;

typedef struct {
    char text[32];
} ledger_name;

#define LEDGER_INDEX ((ledger_name){"collection.json"})
ledger_name ledger_record_name(bt_entry_id id);
ledger_name ledger_torrent_name(bt_entry_id id);

/* Creates the folder if needed, and locks it without writing in it. */
bt_status ledger_open(const char *folder, ledger **out, bt_error *error);
/* Accepts NULL. */
void ledger_close(ledger *s);

const char *ledger_folder(const ledger *s);

/* The ids that have a record, ascending, and the highest that has any file. Free `*ids`. */
bt_status ledger_list(ledger *s, bt_entry_id **ids, size_t *count, bt_entry_id *highest,
                      bt_error *error);

/* Fails with BT_NOT_FOUND if there is no such file. Free `out` either way. */
bt_status ledger_read(ledger *s, ledger_name name, buffer *out, bt_error *error);

/* Replaces a file whole or not at all. These two are durable after ledger_sync(). */
bt_status ledger_write(ledger *s, ledger_name name, span bytes, bt_error *error);
bt_status ledger_remove(ledger *s, ledger_name name, bt_error *error);
bt_status ledger_sync(ledger *s, bt_error *error);

/* Gives a damaged file a name of its own that ends in ".damaged" and a number. */
bt_status ledger_set_aside(ledger *s, ledger_name name, bt_error *error);
