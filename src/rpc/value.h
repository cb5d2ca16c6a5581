/* JSON values from the engine's own. */
#pragma once

#include <jansson.h>
#include <stdint.h>

/* Any bytes as valid UTF-8 that cannot steer a client's terminal. NULL gives "". */
json_t *value_text(const char *bytes);

/* The same, but valid UTF-8 stays as it is: for a name that a client uses to find files. */
json_t *value_path(const char *bytes);

json_t *value_count(uint64_t count);

/* From 0 to 1; 0 if `whole` is 0. */
json_t *value_share(uint64_t part, uint64_t whole);

typedef struct {
    const char *name;
    json_t *value;
} value_member;

/* Takes the references. */
json_t *value_object(const value_member *members, size_t count);
