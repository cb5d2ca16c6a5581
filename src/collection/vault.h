/* The state folder's files. One thread at a time uses a vault. */
#pragma once

#include "base/buffer.h"

#include <bittorrent/collection.h>

typedef struct vault vault;

typedef struct {
    char text[32];
} vault_name;

#define VAULT_INDEX ((vault_name){"collection.json"})
vault_name vault_record_name(bt_entry_id id);
vault_name vault_torrent_name(bt_entry_id id);

/* Creates the folder if needed, and locks it without writing in it. */
bt_status vault_open(const char *folder, vault **out, bt_error *error);
/* Accepts NULL. */
void vault_close(vault *s);

const char *vault_folder(const vault *s);

/* The ids that have a record, ascending, and the highest that has any file. Free `*ids`. */
bt_status vault_list(vault *s, bt_entry_id **ids, size_t *count, bt_entry_id *highest,
                     bt_error *error);

/* Fails with BT_NOT_FOUND if there is no such file. Free `out` either way. */
bt_status vault_read(vault *s, vault_name name, buffer *out, bt_error *error);

/* Replaces a file whole or not at all. These two are durable after vault_sync(). */
bt_status vault_write(vault *s, vault_name name, span bytes, bt_error *error);
bt_status vault_remove(vault *s, vault_name name, bt_error *error);
bt_status vault_sync(vault *s, bt_error *error);

/* Gives a damaged file a name of its own that ends in ".damaged" and a number. */
bt_status vault_set_aside(vault *s, vault_name name, bt_error *error);
