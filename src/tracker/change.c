#include "tracker/change.h"

#include "base/clock.h"

#include <time.h>

wall_ms wall_clock_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return now.tv_sec * SECOND_MS + now.tv_nsec / 1000000;
}
