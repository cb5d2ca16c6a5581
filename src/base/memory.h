/* Allocation that cannot fail: it aborts instead. Cap a stranger's size before it gets here.
 * Free everything with free(). */
#pragma once

#include <stddef.h>
#include <stdlib.h>

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

/* Zeroed. */
void *memory_new(size_t count, size_t size) __attribute__((returns_nonnull, malloc));

/* New space is not zeroed. `block` may be NULL. */
void *memory_resize(void *block, size_t count, size_t size) __attribute__((returns_nonnull));

/* Returns `array` with room for `needed` items, doubling `*capacity` as often as that takes. */
void *memory_grow(void *array, size_t *capacity, size_t needed, size_t size);

/* A copy with a zero byte after it. */
void *memory_copy(const void *bytes, size_t size) __attribute__((returns_nonnull));

/* NULL for NULL. */
char *memory_copy_text(const char *text);

char *memory_format(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));
