/* Keeps only the last change to each torrent and to each peer's entry. */
#pragma once

#include "tracker/change.h"

/* All zeros is an empty set. */
typedef struct {
    change *changes;
    size_t count;
    size_t capacity;
    uint32_t *slots; /* an index into `changes` plus one, or 0; twice `capacity` of them */
    uint64_t seed;   /* secret, so that nobody can choose ids that collide */
} change_set;

void change_set_add(change_set *set, const change *c);

/* Orders them by info hash, each torrent before its peers, and those by id. Add none after it. */
void change_set_sort(change_set *set);

void change_set_free(change_set *set);
