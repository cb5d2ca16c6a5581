#include "swarm/request_queue.h"

#include "base/memory.h"

void request_queue_free(request_queue *q)
{
    free(q->items);
    *q = (request_queue){0};
}

void request_queue_push(request_queue *q, block b, msec now)
{
    if (q->first > q->count) {
        memmove(q->items, q->items + q->first, q->count * sizeof(request));
        q->first = 0;
    }
    q->items = memory_grow(q->items, &q->capacity, q->first + q->count + 1, sizeof(request));
    q->items[q->first + q->count++] = (request){b, now};
}

request request_queue_pop(request_queue *q)
{
    q->count--;
    return q->items[q->first++];
}

bool request_queue_remove(request_queue *q, block b, msec *made_at)
{
    size_t place = 0;
    while (place < q->count && !block_equal(request_queue_at(q, place)->block, b))
        place++;
    if (place == q->count)
        return false;
    request *front = q->items + q->first;
    if (made_at)
        *made_at = front[place].made_at;
    memmove(front + 1, front, place * sizeof(request));
    request_queue_pop(q);
    return true;
}
