#include "rpc/errands.h"

#include "base/memory.h"
#include "rpc/request.h"

typedef struct {
    bool has_thread;
    atomic_bool is_done;
    pthread_t thread;
    rpc_request *request;
    httpd_request postponed;
} errand;

struct errands {
    backend *backend;
    mutex lock; /* so that no errand starts after `backend->stopping` is set */
    errand slots[ERRANDS_MAX];
};

errands *errands_new(backend *b)
{
    errands *e = memory_new(1, sizeof *e);
    e->backend = b;
    mutex_init(&e->lock);
    return e;
}

static void send_reply(const httpd_request *http, char *reply)
{
    httpd_reply_guarded(http, 200, "application/json; charset=UTF-8", span_of_text(reply), NULL);
    free(reply);
}

static void *run(void *context)
{
    errand *slot = context;
    send_reply(&slot->postponed, request_answer(slot->request));
    httpd_finish(&slot->postponed);
    atomic_store(&slot->is_done, true);
    return NULL;
}

static void join(errand *slot)
{
    if (slot->has_thread)
        thread_join(slot->thread);
    slot->has_thread = false;
    atomic_store(&slot->is_done, false);
}

static errand *free_slot(errands *e)
{
    errand *found = NULL;
    for (errand *slot = e->slots; slot < e->slots + ERRANDS_MAX; slot++) {
        if (atomic_load(&slot->is_done))
            join(slot);
        if (!slot->has_thread)
            found = slot;
    }
    return found;
}

static void start(errands *e, const httpd_request *http, rpc_request *request)
{
    bool is_stopping = atomic_load(&e->backend->stopping);
    errand *slot = is_stopping ? NULL : free_slot(e);
    if (!slot) {
        send_reply(http, request_refuse(request, is_stopping ? "the daemon is shutting down"
                                                             : "the daemon is busy; try again"));
        return;
    }
    slot->request = request;
    slot->postponed = httpd_postpone(http);
    slot->has_thread = thread_start(&slot->thread, "rpc errand", run, slot);
    if (slot->has_thread)
        return;
    send_reply(&slot->postponed,
               request_refuse(request, "the daemon is out of threads; try again"));
    httpd_finish(&slot->postponed);
}

void errands_serve(void *context, const httpd_request *http)
{
    errands *e = context;
    rpc_request *request = request_read(e->backend, http->body);
    if (!request_is_slow(request)) {
        send_reply(http, request_answer(request));
        return;
    }
    mutex_lock(&e->lock);
    start(e, http, request);
    mutex_unlock(&e->lock);
}

void errands_stop(errands *e)
{
    mutex_lock(&e->lock);
    atomic_store(&e->backend->stopping, true);
    mutex_unlock(&e->lock);
    for (size_t i = 0; i < ERRANDS_MAX; i++)
        join(&e->slots[i]);
}

void errands_free(errands *e)
{
    mutex_destroy(&e->lock);
    free(e);
}
