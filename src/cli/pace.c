#include "cli/pace.h"

pace pace_every(int interval_ms)
{
    return (pace){interval_ms, clock_now() + interval_ms};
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
    return clock_timeout(p->due_ms, clock_now());
}
