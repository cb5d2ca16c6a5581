/* Time that never steps back, and things to do every so often. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    int interval_ms;
    int64_t due_ms;
} pace;

int64_t pace_now_ms(void);

/* First due one interval from now. */
pace pace_every(int interval_ms);

/* Returns true once an interval. */
bool pace_take(pace *p);

int pace_wait_ms(const pace *p);
