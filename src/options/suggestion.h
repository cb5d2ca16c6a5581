/* Finds the word that a mistyped one was meant to be. */
#pragma once

#include <stddef.h>

/* Start with only `typed` set. */
typedef struct {
    const char *typed;
    const char *best; /* NULL while no candidate has come near */
    size_t distance;
} suggestion;

void suggestion_consider(suggestion *s, const char *candidate);
