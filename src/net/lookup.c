/* getaddrinfo() cannot be interrupted, so each name gets a detached thread that nobody waits for.
 * The thread and the caller share the lookup, and whoever lets go last frees it. */
#include "net/lookup.h"

#include "base/error.h"
#include "base/memory.h"
#include "base/thread.h"
#include "base/wakeup.h"

#include <netdb.h>
#include <poll.h>

struct lookup {
    atomic_int holders;
    wakeup finished; /* not open for a numeric host */
    char *host;
    uint16_t port;
    binding binding;

    /* The thread's, until it raises `finished`. */
    endpoint found[LOOKUP_ADDRESSES_MAX];
    size_t count;
    bt_error error;

    /* The main thread's. */
    watch *watch;
    lookup_done *done;
    void *context;
};

static void let_go(lookup *l)
{
    if (atomic_fetch_sub(&l->holders, 1) > 1)
        return;
    if (l->finished.fd >= 0)
        wakeup_close(&l->finished);
    free(l->host);
    free(l);
}

static void add_address(lookup *l, endpoint address)
{
    address.port = l->port;
    if (!binding_reaches(&l->binding, &address))
        error_set(&l->error, BT_NETWORK, "%s has no address of the bound address's family",
                  l->host);
    else if (l->count < LOOKUP_ADDRESSES_MAX)
        l->found[l->count++] = address;
}

static void *resolve(void *argument)
{
    lookup *l = argument;
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM};
    struct addrinfo *list = NULL;
    int result = getaddrinfo(l->host, NULL, &hints, &list);
    if (result == 0) {
        for (const struct addrinfo *item = list; item; item = item->ai_next)
            add_address(l, socket_endpoint(item->ai_addr));
        freeaddrinfo(list);
    } else {
        error_set(&l->error, BT_NETWORK, "cannot resolve %s: %s", l->host, gai_strerror(result));
    }
    wakeup_raise(&l->finished);
    let_go(l);
    return NULL;
}

static bool start_resolving(lookup *l)
{
    pthread_t thread;
    atomic_store(&l->holders, 2);
    if (wakeup_open(&l->finished) && thread_start(&thread, "lookup", resolve, l)) {
        pthread_detach(thread);
        return true;
    }
    atomic_store(&l->holders, 1);
    error_set(&l->error, BT_SYSTEM, "cannot resolve %s: %m", l->host);
    return false;
}

static void deliver(void *context, int fd, short events)
{
    (void)events;
    lookup *l = context;
    if (fd >= 0)
        wakeup_clear(&l->finished);
    watch_cancel(l->watch);
    l->done(l->context, l->found, l->count, l->count > 0 ? NULL : l->error.message);
    let_go(l);
}

lookup *lookup_start(reactor *r, const char *host, uint16_t port, lookup_done *done, void *context)
{
    lookup *l = memory_new(1, sizeof *l);
    atomic_init(&l->holders, 1);
    l->finished.fd = -1;
    l->host = memory_copy_text(host);
    l->port = port;
    l->binding = *reactor_binding(r);
    l->done = done;
    l->context = context;

    endpoint numeric;
    bool is_numeric = endpoint_from_ip(host, port, &numeric);
    if (is_numeric)
        add_address(l, numeric);
    bool waits = !is_numeric && start_resolving(l);
    l->watch = watch_start(r, waits ? l->finished.fd : -1, POLLIN, deliver, l);
    watch_set_deadline(l->watch, waits ? NEVER : 0);
    return l;
}

void lookup_cancel(lookup *l)
{
    watch_cancel(l->watch);
    let_go(l);
}
