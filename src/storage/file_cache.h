/* The open files of a whole session, bounded in number. Any thread may use it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct file_cache file_cache;

/* Keeps at most `capacity` descriptors open, besides those in use at the moment. */
file_cache *file_cache_new(size_t capacity);
void file_cache_free(file_cache *cache);

/* An open file, on loan from the cache until file_cache_return(). */
typedef struct cached_file cached_file;

/* Where the cache remembers one file. Starts zeroed, and only the cache touches it.
 * Pass it to file_cache_forget() before freeing it. */
typedef struct {
    cached_file *open;
} file_slot;

/* NULL if the slot's file is not open. */
cached_file *file_cache_borrow(file_cache *cache, file_slot *slot);

/* Takes over `fd` as the slot's file, and lends it. */
cached_file *file_cache_adopt(file_cache *cache, file_slot *slot, int fd);

void file_cache_return(file_cache *cache, cached_file *file);

/* Empties the slot. Its descriptor is closed once every borrower has returned it. */
void file_cache_forget(file_cache *cache, file_slot *slot);

/* Closes the file that has been idle longest. Returns false if none is idle. */
bool file_cache_shed(file_cache *cache);

int cached_file_descriptor(const cached_file *file);
