#include "swarm/verifier.h"

#include "base/memory.h"
#include "base/thread.h"

enum {
    THREADS_MAX = 8,
    BATCH_BYTES_MIN = 2 * 1024 * 1024, /* even without lanes, fewer wake-ups pay */
    /* A batch is waited for as long as it would take to arrive at this speed. */
    WORTHWHILE_BYTES_PER_MS = 100 * 1000,
    HOLD_MIN_MS = 8,
    HOLD_MAX_MS = 500,
};

struct verifier {
    reactor *reactor;
    size_t lanes;
    pthread_t threads[THREADS_MAX];
    size_t thread_count;
    mutex lock; /* guards the rest, and the clients' queues */
    condition changed;
    list queue; /* of clients with pieces */
    bool closing;
};

static size_t batch_size(const verifier *v, const verifier_client *client)
{
    return MIN(SHA1_LANES_MAX, MAX(v->lanes, BATCH_BYTES_MIN / client->piece_length));
}

static msec due_time(const verifier *v, const verifier_client *client)
{
    size_t batch = batch_size(v, client);
    if (client->hurried || client->count - client->first >= batch)
        return 0;
    msec hold = (msec)(batch * client->piece_length / WORTHWHILE_BYTES_PER_MS);
    hold = MIN(MAX(hold, HOLD_MIN_MS), HOLD_MAX_MS);
    return MIN(client->first_at + hold, client->last_at + hold / 4);
}

/* Waits for a client whose batch is due. NULL when closing. */
static verifier_client *await_client(verifier *v)
{
    while (!v->closing) {
        msec now = clock_now();
        msec earliest = NEVER;
        LIST_EACH (at, &v->queue) {
            verifier_client *client = LIST_ITEM(at, verifier_client, in_queue);
            msec due = due_time(v, client);
            if (due <= now)
                return client;
            earliest = MIN(earliest, due);
        }
        condition_wait(&v->changed, &v->lock, earliest);
    }
    return NULL;
}

static size_t take_batch(verifier *v, verifier_client *client, uint32_t pieces[SHA1_LANES_MAX])
{
    size_t count = MIN(client->count - client->first, batch_size(v, client));
    memcpy(pieces, client->pieces + client->first, count * sizeof *pieces);
    client->first += count;
    client->batches_running++;
    list_remove(&client->in_queue);
    if (client->first == client->count) {
        free(client->pieces);
        client->pieces = NULL;
        client->first = client->count = client->capacity = 0;
        client->hurried = false;
    } else {
        client->first_at = client->last_at;
        list_insert_before(&v->queue, &client->in_queue);
    }
    if (!list_is_empty(&v->queue))
        condition_signal(&v->changed);
    return count;
}

static void *run(void *argument)
{
    verifier *v = argument;
    hasher *h = hasher_new();
    mutex_lock(&v->lock);
    for (verifier_client *client; (client = await_client(v));) {
        uint32_t pieces[SHA1_LANES_MAX];
        size_t count = take_batch(v, client, pieces);
        mutex_unlock(&v->lock);
        client->verify(client->context, h, pieces, count);
        mutex_lock(&v->lock);
        if (--client->batches_running == 0 && client->draining)
            reactor_wake(v->reactor);
    }
    mutex_unlock(&v->lock);
    hasher_free(h);
    return NULL;
}

verifier *verifier_new(reactor *r)
{
    verifier *v = memory_new(1, sizeof *v);
    v->reactor = r;
    v->lanes = sha1_engine_lanes(sha1_best_engine());
    mutex_init(&v->lock);
    condition_init(&v->changed);
    list_init(&v->queue);
    size_t wanted = MIN(thread_core_count(), THREADS_MAX);
    while (v->thread_count < wanted &&
           thread_start(&v->threads[v->thread_count], "verifier", run, v))
        v->thread_count++;
    if (v->thread_count > 0)
        return v;
    verifier_free(v);
    return NULL;
}

void verifier_free(verifier *v)
{
    mutex_lock(&v->lock);
    v->closing = true;
    condition_broadcast(&v->changed);
    mutex_unlock(&v->lock);
    for (size_t i = 0; i < v->thread_count; i++)
        thread_join(v->threads[i]);
    condition_destroy(&v->changed);
    mutex_destroy(&v->lock);
    free(v);
}

void verifier_submit(verifier *v, verifier_client *client, const uint32_t *pieces, size_t count,
                     bool hurry)
{
    mutex_lock(&v->lock);
    bool was_empty = client->count == 0;
    client->last_at = clock_now();
    if (was_empty) {
        client->first_at = client->last_at;
        list_insert_before(&v->queue, &client->in_queue);
    }
    client->pieces =
        memory_grow(client->pieces, &client->capacity, client->count + count, sizeof *pieces);
    memcpy(client->pieces + client->count, pieces, count * sizeof *pieces);
    client->count += count;
    client->hurried |= hurry;
    bool wake = was_empty || due_time(v, client) == 0;
    mutex_unlock(&v->lock);
    if (wake)
        condition_signal(&v->changed);
}

bool verifier_drain(verifier *v, verifier_client *client)
{
    mutex_lock(&v->lock);
    client->draining = client->hurried = true;
    bool drained = client->count == 0 && client->batches_running == 0;
    condition_signal(&v->changed);
    mutex_unlock(&v->lock);
    return drained;
}
