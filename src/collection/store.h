/* The state folder's files. One thread at a time uses a store. */
#pragma once

#include "base/buffer.h"

#include <bittorrent/collection.h>

typedef struct store store;

typedef struct {
    char text[32];
} store_name;

#define STORE_INDEX ((store_name){"collection.json"})
store_name store_record_name(bt_entry_id id);
store_name store_torrent_name(bt_entry_id id);

/* Creates the folder if needed, and locks it without writing in it. */
bt_status store_open(const char *folder, store **out, bt_error *error);
/* Accepts NULL. */
void store_close(store *s);

const char *store_folder(const store *s);

/* The ids that have a record, ascending, and the highest that has any file. Free `*ids`. */
bt_status store_list(store *s, bt_entry_id **ids, size_t *count, bt_entry_id *highest,
                     bt_error *error);

/* Fails with BT_NOT_FOUND if there is no such file. Free `out` either way. */
bt_status store_read(store *s, store_name name, buffer *out, bt_error *error);

/* Replaces a file whole or not at all. These two are durable after store_sync(). */
bt_status store_write(store *s, store_name name, span bytes, bt_error *error);
bt_status store_remove(store *s, store_name name, bt_error *error);
bt_status store_sync(store *s, bt_error *error);

/* Gives a damaged file a name of its own that ends in ".damaged" and a number. */
bt_status store_set_aside(store *s, store_name name, bt_error *error);
