/* Time that never steps back, and the time of day. */
#pragma once

#include <stdint.h>

typedef int64_t msec;

#define SECOND_MS ((msec)1000)
#define MINUTE_MS (60 * SECOND_MS)
/* A deadline that never comes, with room to add to it. */
#define NEVER (INT64_MAX / 2)

/* Always above zero, so zero can mean "not yet". */
msec clock_now(void);

/* The timeout that makes poll() return at `deadline`. */
int clock_timeout(msec deadline, msec now);

/* Milliseconds since 1970. */
typedef int64_t wall_ms;

wall_ms wall_clock_now(void);
