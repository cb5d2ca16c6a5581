#include "cli/interrupt.h"

#include "cli/pace.h"
#include "options/exit_code.h"

#include <unistd.h>

enum {
    /* timeout(1) signals a process and then its group: that is one request, not two. */
    ECHO_MS = 50
};

static void *await_signals(void *argument)
{
    interrupt *i = argument;
    int64_t first_ms = 0;
    for (int number; sigwait(&i->signals, &number) == 0 && !i->closing;) {
        if (!i->received) {
            first_ms = clock_now();
            i->received = number;
        } else if (number == SIGINT && clock_now() - first_ms > ECHO_MS) {
            _exit(EXIT_SIGNAL_BASE + SIGINT);
        }
        pthread_mutex_lock(&i->lock);
        if (i->session)
            bt_session_wake(i->session);
        pthread_mutex_unlock(&i->lock);
    }
    return NULL;
}

void interrupt_watch(interrupt *i)
{
    if (i->watching)
        return;
    sigemptyset(&i->signals);
    sigaddset(&i->signals, SIGINT);
    sigaddset(&i->signals, SIGTERM);
    struct sigaction hangup;
    if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN)
        sigaddset(&i->signals, SIGHUP);
    pthread_mutex_init(&i->lock, NULL);
    pthread_sigmask(SIG_BLOCK, &i->signals, NULL);
    i->watching = pthread_create(&i->thread, NULL, await_signals, i) == 0;
    if (!i->watching)
        pthread_sigmask(SIG_UNBLOCK, &i->signals, NULL);
}

void interrupt_close(interrupt *i)
{
    if (!i->watching)
        return;
    i->closing = true;
    pthread_kill(i->thread, SIGINT);
    pthread_join(i->thread, NULL);
    pthread_mutex_destroy(&i->lock);
    i->watching = false;
}

void interrupt_wake(interrupt *i, bt_session *session)
{
    pthread_mutex_lock(&i->lock);
    i->session = session;
    pthread_mutex_unlock(&i->lock);
}

int interrupt_exit_code(const interrupt *i)
{
    int number = i->received;
    return number ? EXIT_SIGNAL_BASE + number : 0;
}
