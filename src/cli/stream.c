#include "cli/stream.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    PATIENCE_MS = 100
};

stream stream_open(int fd, const interrupt *i)
{
    const char *terminal = getenv("TERM");
    const char *no_colour = getenv("NO_COLOR");
    stream s = {.fd = fd, .interrupt = i};
    s.is_terminal = isatty(fd) && !(terminal && strcmp(terminal, "dumb") == 0);
    s.has_colour = s.is_terminal && !(no_colour && *no_colour);
    return s;
}

void stream_write(stream *s, const char *text)
{
    size_t left = strlen(text);
    while (left > 0 && !s->failure) {
        struct pollfd room = {.fd = s->fd, .events = POLLOUT};
        if (poll(&room, 1, PATIENCE_MS) == 0) {
            s->failure = interrupt_exit_code(s->interrupt) ? EPIPE : 0;
            continue;
        }
        /* A pipe that polls writable takes this much without blocking. */
        ssize_t written = write(s->fd, text, MIN(left, PIPE_BUF));
        if (written >= 0) {
            text += written;
            left -= (size_t)written;
        } else if (errno != EINTR && errno != EAGAIN) {
            s->failure = errno;
        }
    }
}

static struct winsize window_of(const stream *s)
{
    struct winsize window;
    if (ioctl(s->fd, TIOCGWINSZ, &window) != 0)
        window = (struct winsize){0};
    return (struct winsize){.ws_row = window.ws_row ? window.ws_row : 24,
                            .ws_col = window.ws_col ? window.ws_col : 80};
}

size_t stream_columns(const stream *s)
{
    return window_of(s).ws_col;
}

size_t stream_rows(const stream *s)
{
    return window_of(s).ws_row;
}

bool stream_is_same(const stream *a, const stream *b)
{
    struct stat first;
    struct stat second;
    return fstat(a->fd, &first) == 0 && fstat(b->fd, &second) == 0 &&
           first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}
