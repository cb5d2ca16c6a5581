/* The fields of torrent-get. */
#pragma once

#include "rpc/view.h"

typedef struct {
    const char *name;
    json_t *(*read)(view *v); /* returns a new value */
} field;

/* NULL for a name that we do not know. */
const field *fields_find(const char *name);
