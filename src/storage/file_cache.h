/* The open files of a whole session, bounded in number. Any thread may use it. */
#pragma once

#include <stddef.h>

typedef struct file_cache file_cache;

/* Keeps at most `capacity` descriptors open, besides those in use at the moment. */
file_cache *file_cache_new(size_t capacity);
void file_cache_free(file_cache *cache);
