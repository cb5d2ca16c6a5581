#include "base/wakeup.h"

#include <errno.h>
#include <sys/eventfd.h>
#include <unistd.h>

bool wakeup_open(wakeup *w)
{
    atomic_init(&w->raised, false);
    w->fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    return w->fd >= 0;
}

void wakeup_close(wakeup *w)
{
    close(w->fd);
}

void wakeup_raise(wakeup *w)
{
    if (atomic_exchange(&w->raised, true))
        return;
    int interrupted_errno = errno;
    eventfd_write(w->fd, 1);
    errno = interrupted_errno;
}

void wakeup_clear(wakeup *w)
{
    eventfd_t count;
    eventfd_read(w->fd, &count);
    atomic_exchange(&w->raised, false);
}
