#include "tracker/agreed.h"

#include "base/memory.h"

agreed_state *agreed_new(const registry_settings *caps)
{
    agreed_state *a = memory_new(1, sizeof *a);
    mutex_init(&a->lock);
    a->registry = registry_new(caps);
    registry_set_role(a->registry, REGISTRY_AGREED);
    a->history = history_new();
    a->unstored_since_s = INT64_MAX;
    return a;
}

void agreed_free(agreed_state *a)
{
    if (!a)
        return;
    registry_free(a->registry);
    history_free(a->history);
    mutex_destroy(&a->lock);
    free(a);
}

stream_position agreed_position(agreed_state *a)
{
    mutex_lock(&a->lock);
    stream_position position = a->position;
    mutex_unlock(&a->lock);
    return position;
}
