/* The logger: any thread adds a line to a locked queue, and the logger's thread writes it.
 *
 * Nobody waits for the disk: when the queue is full, lines are dropped and counted. Every line is
 * made printable, so a stranger's text may be passed as an argument. URLs are not masked here. */
#pragma once

#include <bittorrent/log.h>

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct logger logger;

/* Who is speaking. A plain value: copy it and change the name for a thread or peer. */
typedef struct {
    logger *logger;   /* NULL says nothing */
    uint32_t torrent; /* its id, or 0 */
    char name[64];
} log_source;

/* Runs on the thread that logs, with none of the logger's locks held. */
typedef void log_listener(void *context, const log_source *source, bt_log_level level,
                          const char *text);

typedef struct {
    const char *path; /* appended to; NULL for no file */
    bt_log_level file_level;
    size_t file_bytes_max;  /* then it is renamed to PATH.1 and begun again; 0 is 16 MiB */
    log_listener *listener; /* may be NULL */
    bt_log_level listener_level;
    void *context;
} log_options;

/* If the file cannot be written, now or later, the listener gets one warning. */
logger *logger_open(const log_options *options);

/* Writes what is queued and joins the thread. */
void logger_close(logger *l);

log_source log_source_make(logger *l, uint32_t torrent, const char *name);

/* Whether anyone would see a line: check it before costly formatting. */
bool log_wants(const log_source *source, bt_log_level level);

void log_write(const log_source *source, bt_log_level level, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
