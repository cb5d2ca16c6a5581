#include "base/log.h"

#include "base/buffer.h"
#include "base/memory.h"
#include "base/text.h"
#include "base/thread.h"

#include <bittorrent/error.h>

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define QUEUE_BYTES_MAX (4 * MIB)
#define FILE_BYTES_DEFAULT (16 * MIB)
/* Lines that follow each other closely share one write, and one wake-up. */
#define GATHER_MS 20

/* In the queue, `length` bytes of text follow each record. */
typedef struct {
    struct timespec time;
    bt_log_level level;
    size_t length;
} record;

struct logger {
    log_options options;
    char *path;
    bool has_thread;
    pthread_t thread;

    /* The logger's thread owns these. */
    int fd;
    size_t file_size;
    bool rotates; /* false for a pipe or a terminal */
    bool warned;

    mutex lock; /* guards the rest */
    condition changed;
    buffer queue;
    size_t dropped;
    bool idle;
    bool closing;
};

const char *bt_log_level_name(bt_log_level level)
{
    static const char *const NAMES[] = {"error", "warning", "info", "detail", "trace"};
    return (size_t)level < COUNT_OF(NAMES) ? NAMES[level] : "unknown";
}

static void warn_unwritable(logger *l)
{
    char raw[BT_MESSAGE_SIZE];
    char text[BT_MESSAGE_SIZE];
    snprintf(raw, sizeof raw, "cannot write the log \"%s\": %m; going on without it", l->path);
    log_source source = log_source_make(l, 0, "logger");
    if (l->options.listener && !l->warned)
        l->options.listener(l->options.context, &source, BT_LOG_WARNING,
                            bt_text_printable(text, sizeof text, raw));
    l->warned = true;
}

static bool open_file(logger *l)
{
    /* O_NONBLOCK: a pipe that nobody reads must not hold up the start or the exit. */
    l->fd = open(l->path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | O_NONBLOCK, 0666);
    struct stat file;
    if (l->fd < 0 || lstat(l->path, &file) != 0)
        return l->fd >= 0;
    l->rotates = S_ISREG(file.st_mode);
    l->file_size = (size_t)file.st_size;
    return true;
}

static void rotate(logger *l)
{
    char *older = memory_format("%s.1", l->path);
    if (rename(l->path, older) == 0) {
        close(l->fd);
        open_file(l);
    } else if (ftruncate(l->fd, 0) == 0) {
        l->file_size = 0;
    }
    free(older);
}

static void write_lines(logger *l, buffer *lines)
{
    if (l->rotates && l->file_size > 0 && l->file_size + lines->size > l->options.file_bytes_max)
        rotate(l);
    for (size_t done = 0; done < lines->size;) {
        ssize_t written = write(l->fd, lines->data + done, lines->size - done);
        if (written <= 0) {
            warn_unwritable(l);
            break;
        }
        done += (size_t)written;
        l->file_size += (size_t)written;
    }
    lines->size = 0;
}

static void format_line(buffer *lines, const record *r, const char *text)
{
    struct tm parts;
    char date[32];
    strftime(date, sizeof date, "%F %T", localtime_r(&r->time.tv_sec, &parts));
    buffer_format(lines, "%s.%03ld %-7s %.*s\n", date, r->time.tv_nsec / 1000000,
                  bt_log_level_name(r->level), (int)r->length, text);
}

static void write_batch(logger *l, const buffer *batch, size_t dropped)
{
    buffer lines = buffer_make(QUEUE_BYTES_MAX);
    record r = {0};
    for (size_t at = 0; at < batch->size; at += sizeof r + r.length) {
        memcpy(&r, batch->data + at, sizeof r);
        format_line(&lines, &r, (const char *)batch->data + at + sizeof r);
        if (lines.size >= MIN(64 * KIB, l->options.file_bytes_max / 2))
            write_lines(l, &lines);
    }
    if (dropped > 0) {
        char text[80];
        r.level = BT_LOG_WARNING;
        r.length = (size_t)snprintf(text, sizeof text,
                                    "[logger] %zu lines dropped: the disk fell behind", dropped);
        format_line(&lines, &r, text);
    }
    write_lines(l, &lines);
    buffer_free(&lines);
}

/* Swaps the empty `batch` for the queue. Returns false when it is the last. */
static bool take_batch(logger *l, buffer *batch, size_t *dropped)
{
    mutex_lock(&l->lock);
    l->idle = true;
    while (l->queue.size == 0 && !l->closing)
        condition_wait(&l->changed, &l->lock, NEVER);
    l->idle = false;
    if (!l->closing)
        condition_wait(&l->changed, &l->lock, clock_now() + GATHER_MS);
    buffer full = l->queue;
    l->queue = *batch;
    *batch = full;
    *dropped = l->dropped;
    l->dropped = 0;
    bool more = !l->closing;
    mutex_unlock(&l->lock);
    return more;
}

static void *run_logger(void *argument)
{
    logger *l = argument;
    buffer batch = buffer_make(QUEUE_BYTES_MAX);
    for (bool more = true; more; batch.size = 0) {
        size_t dropped;
        more = take_batch(l, &batch, &dropped);
        write_batch(l, &batch, dropped);
    }
    buffer_free(&batch);
    return NULL;
}

logger *logger_open(const log_options *options)
{
    logger *l = memory_new(1, sizeof *l);
    l->options = *options;
    if (options->file_bytes_max == 0)
        l->options.file_bytes_max = FILE_BYTES_DEFAULT;
    l->path = memory_copy_text(options->path);
    l->fd = -1;
    l->queue = buffer_make(QUEUE_BYTES_MAX);
    mutex_init(&l->lock);
    condition_init(&l->changed);
    if (l->path) {
        tzset();
        l->has_thread = open_file(l) && thread_start(&l->thread, "logger", run_logger, l);
        if (!l->has_thread)
            warn_unwritable(l);
    }
    return l;
}

void logger_close(logger *l)
{
    mutex_lock(&l->lock);
    l->closing = true;
    condition_signal(&l->changed);
    mutex_unlock(&l->lock);
    if (l->has_thread)
        thread_join(l->thread);
    if (l->fd >= 0)
        close(l->fd);
    buffer_free(&l->queue);
    condition_destroy(&l->changed);
    mutex_destroy(&l->lock);
    free(l->path);
    free(l);
}

log_source log_source_make(logger *l, uint32_t torrent, const char *name)
{
    log_source source = {.logger = l, .torrent = torrent};
    bt_text_printable(source.name, sizeof source.name, name);
    return source;
}

static bool file_wants(const logger *l, bt_log_level level)
{
    return l->has_thread && level <= l->options.file_level;
}

static bool listener_wants(const logger *l, bt_log_level level)
{
    return l->options.listener && level <= l->options.listener_level;
}

bool log_wants(const log_source *source, bt_log_level level)
{
    const logger *l = source->logger;
    return l && (file_wants(l, level) || listener_wants(l, level));
}

static void enqueue(const log_source *source, bt_log_level level, const char *text)
{
    logger *l = source->logger;
    char line[BT_MESSAGE_SIZE + sizeof source->name + 32];
    int length = source->torrent ? snprintf(line, sizeof line, "[%s] #%u %s", source->name,
                                            source->torrent, text)
                                 : snprintf(line, sizeof line, "[%s] %s", source->name, text);
    record r = {.level = level, .length = (size_t)length};

    mutex_lock(&l->lock);
    clock_gettime(CLOCK_REALTIME, &r.time);
    uint8_t *room = buffer_extend(&l->queue, sizeof r + r.length);
    if (room) {
        memcpy(room, &r, sizeof r);
        memcpy(room + sizeof r, line, r.length);
    } else {
        l->dropped++;
    }
    if (l->idle || l->queue.size > QUEUE_BYTES_MAX / 4)
        condition_signal(&l->changed);
    l->idle = false;
    mutex_unlock(&l->lock);
}

void log_write(const log_source *source, bt_log_level level, const char *format, ...)
{
    if (!log_wants(source, level))
        return;
    char raw[BT_MESSAGE_SIZE];
    char text[BT_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(raw, sizeof raw, format, arguments);
    va_end(arguments);
    bt_text_printable(text, sizeof text, raw);

    const logger *l = source->logger;
    if (file_wants(l, level))
        enqueue(source, level, text);
    if (listener_wants(l, level))
        l->options.listener(l->options.context, source, level, text);
}
