#include "base/rate_meter.h"

#include "base/bytes.h"

#include <math.h>

#define MEMORY_MS 2000.0

void rate_meter_read(rate_meter *m, uint64_t total, msec now)
{
    now = MAX(now, m->read_at);
    if (m->read_at) {
        double elapsed = (double)(now - m->read_at);
        double kept = exp(-elapsed / MEMORY_MS);
        m->bytes = m->bytes * kept + (double)(total - MIN(m->total, total));
        m->span_ms = m->span_ms * kept + elapsed;
    }
    m->total = total;
    m->read_at = now;
}

uint64_t rate_meter_rate(const rate_meter *m)
{
    return m->span_ms > 0 ? (uint64_t)(m->bytes * SECOND_MS / m->span_ms) : 0;
}
