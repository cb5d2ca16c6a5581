/* The right to write a set's writable files, against other torrents and processes.
 *
 * A writer lists its files in a lock file in its state folder, and holds a kernel lock on that: one
 * descriptor for any number of files, given up by the kernel if the process dies. Whoever else
 * writes one of them has an output folder somewhere above that file, so the writer then reads the
 * live lists in every such folder. Listing before looking means that of two rivals, at least one
 * sees the other. */
#pragma once

#include "storage/file_set.h"

typedef struct write_lock write_lock;

/* The output folder must exist. Fails with BT_CONFLICT, naming a file that another is writing. */
bt_status write_lock_take(const file_set *files, write_lock **out, bt_error *error);

/* Only looks for rivals, and changes nothing. */
bt_status write_lock_probe(const file_set *files, bt_error *error);

/* Accepts NULL. */
void write_lock_release(write_lock *lock);
