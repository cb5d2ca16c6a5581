/* Things to do every so often. */
#pragma once

#include "base/clock.h"

#include <stdbool.h>

typedef struct {
    int interval_ms;
    msec due_ms;
} pace;

/* First due one interval from now. */
pace pace_every(int interval_ms);

/* Returns true once an interval. */
bool pace_take(pace *p);

int pace_wait_ms(const pace *p);
