#include "cli/pace.h"

#include <time.h>

int64_t pace_now_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

pace pace_every(int interval_ms)
{
    return (pace){interval_ms, pace_now_ms() + interval_ms};
}

bool pace_take(pace *p)
{
    if (pace_wait_ms(p) > 0)
        return false;
    *p = pace_every(p->interval_ms);
    return true;
}

int pace_wait_ms(const pace *p)
{
    int64_t left = p->due_ms - pace_now_ms();
    return left > 0 ? (int)left : 0;
}
