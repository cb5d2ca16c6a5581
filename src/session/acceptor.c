#include "session/acceptor.h"

#include "base/error.h"
#include "base/memory.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <unistd.h>

enum {
    USUAL_PORT_FIRST = 6881,
    USUAL_PORT_LAST = 6889,
    /* The kernel holds a caller until it speaks, or for this long: a silent one costs no thread. */
    SILENT_CALLER_SECONDS = 1,
    SHORTAGE_PAUSE_MS = 100,
};

struct acceptor {
    int listener;
    wakeup stop;
    crew *crew; /* set once the thread runs */
    log_source log;
    pthread_t thread;
};

static bt_status listen_on(const binding *b, int wanted, uint16_t *port, int *fd, bt_error *error)
{
    if (wanted == BT_PORT_AUTOMATIC) {
        for (int usual = USUAL_PORT_FIRST; usual <= USUAL_PORT_LAST; usual++) {
            *port = (uint16_t)usual;
            if (socket_listen(b, port, fd, NULL) == BT_OK)
                return BT_OK;
        }
    }
    *port = (uint16_t)MAX(wanted, 0);
    return socket_listen(b, port, fd, error);
}

bt_status acceptor_open(const binding *b, int wanted, uint16_t *port, acceptor **out,
                        bt_error *error)
{
    int listener;
    bt_status status = listen_on(b, wanted, port, &listener, error);
    if (status != BT_OK)
        return status;
    socket_set_option(listener, IPPROTO_TCP, TCP_DEFER_ACCEPT, SILENT_CALLER_SECONDS);
    acceptor *a = memory_new(1, sizeof *a);
    a->listener = listener;
    if (!wakeup_open(&a->stop)) {
        status = error_set(error, BT_SYSTEM, "cannot listen for peers: %m");
        close(listener);
        free(a);
        return status;
    }
    *out = a;
    return BT_OK;
}

static void *run(void *argument)
{
    acceptor *a = argument;
    struct pollfd watched[] = {{.fd = a->stop.fd, .events = POLLIN},
                               {.fd = a->listener, .events = POLLIN}};
    bool short_of_room = false;
    while (!watched[0].revents) {
        endpoint address;
        int fd = socket_accept(a->listener, &address);
        bool was_short = short_of_room;
        short_of_room =
            fd < 0 && (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM);
        if (short_of_room && !was_short)
            log_write(&a->log, BT_LOG_WARNING, "cannot accept peers: %m");
        if (fd >= 0)
            crew_adopt(a->crew, fd, &address);
        /* A caller that cannot be accepted keeps the listener readable. */
        poll(watched, short_of_room ? 1 : 2, short_of_room ? SHORTAGE_PAUSE_MS : -1);
    }
    return NULL;
}

bt_status acceptor_start(acceptor *a, crew *workers, logger *log, bt_error *error)
{
    a->crew = workers;
    a->log = log_source_make(log, 0, "accept");
    if (thread_start(&a->thread, "accept", run, a))
        return BT_OK;
    a->crew = NULL;
    return error_set(error, BT_SYSTEM, "cannot start a thread: %m");
}

void acceptor_close(acceptor *a)
{
    if (a->crew) {
        wakeup_raise(&a->stop);
        thread_join(a->thread);
    }
    close(a->listener);
    wakeup_close(&a->stop);
    free(a);
}
