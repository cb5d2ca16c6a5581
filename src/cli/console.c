#include "cli/console.h"

#include "base/memory.h"
#include "options/exit_code.h"
#include "options/line.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static const struct {
    const char *colour;
    const char *prefix;
} LEVELS[] = {
    [BT_LOG_ERROR] = {"\033[1;31m", "bittorrent: error: "},
    [BT_LOG_WARNING] = {"\033[33m", "bittorrent: warning: "},
    [BT_LOG_INFO] = {"\033[32m", ""},
    [BT_LOG_DETAIL] = {"\033[36m", ""},
    [BT_LOG_TRACE] = {"\033[2m", ""},
};

void console_open(console *c)
{
    *c = (console){0};
    c->out = stream_open(STDOUT_FILENO, &c->interrupt);
    c->err = stream_open(STDERR_FILENO, &c->interrupt);
}

int console_close(console *c, int exit_code)
{
    console_show_live(c, NULL, 0);
    bool reader_left = c->out.failure == EPIPE || (c->out.failure == EIO && c->out.is_terminal);
    if (c->out.failure && !reader_left && exit_code == 0) {
        char *message = memory_format("cannot write standard output: %s", strerror(c->out.failure));
        exit_code = console_error(c, EXIT_DISK, bt_status_name(BT_DISK), NULL, message);
        free(message);
    }
    interrupt_close(&c->interrupt);
    return exit_code;
}

/* One write takes the old live lines away and puts `text` in their place, so nothing flickers. */
static void write_over_live(console *c, const char *text)
{
    char *both = c->live_count ? memory_format("\r\033[%zuA\033[J%s", c->live_count, text) : NULL;
    stream_write(&c->out, both ? both : text);
    free(both);
}

/* `colour` may be NULL. `columns` is the most that the line may take. */
static char *finish_line(const stream *s, const char *colour, const char *text, size_t columns)
{
    char *printable = line_printable(text);
    line_fit(printable, columns);
    bool coloured = colour && s->has_colour;
    char *line =
        memory_format("%s%s%s\n", coloured ? colour : "", printable, coloured ? "\033[0m" : "");
    free(printable);
    return line;
}

/* Frees `text`. */
static void write_line(console *c, stream *s, const char *colour, char *text)
{
    char *line = finish_line(s, colour, text, SIZE_MAX);
    write_over_live(c, "");
    stream_write(s, line);
    if (c->live)
        stream_write(&c->out, c->live);
    free(line);
    free(text);
}

void console_print(console *c, const char *format, ...)
{
    if (c->json || c->quiet)
        return;
    va_list arguments;
    va_start(arguments, format);
    write_line(c, &c->out, NULL, line_format_list(format, arguments));
    va_end(arguments);
}

json_t *console_new_event(const char *type, const char *info_hash)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    json_int_t time_ms = (json_int_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
    return line_allocated(
        json_pack("{ss sI ss*}", "event", type, "time_ms", time_ms, "info_hash", info_hash));
}

static void write_json(console *c, json_t *value)
{
    char *line = json_text_line(value);
    stream_write(&c->out, line);
    free(line);
}

void console_emit(console *c, json_t *value)
{
    if (c->json && !c->quiet)
        write_json(c, value);
    else
        json_decref(value);
}

void console_log(console *c, bt_log_level level, const char *source, const char *info_hash,
                 const char *text)
{
    if (c->quiet && level != BT_LOG_ERROR)
        return;
    if (c->json) {
        json_t *event = console_new_event("log", info_hash);
        json_object_set_new(event, "level", json_text(bt_log_level_name(level)));
        json_object_set_new(event, "source", json_text(source));
        json_object_set_new(event, "message", json_text(text));
        write_json(c, event);
        return;
    }
    /* What a peer's thread says makes no sense without the peer's name. */
    bool names_source = level > BT_LOG_INFO || strchr(source, ':');
    char *line = names_source ? memory_format("%s[%s] %s", LEVELS[level].prefix, source, text)
                              : memory_format("%s%s", LEVELS[level].prefix, text);
    write_line(c, level <= BT_LOG_WARNING ? &c->err : &c->out, LEVELS[level].colour, line);
}

int console_error(console *c, int exit_code, const char *status, const char *info_hash,
                  const char *message)
{
    if (c->json) {
        json_t *event = console_new_event("error", info_hash);
        json_object_set_new(event, "status", json_text(status));
        json_object_set_new(event, "exit_code", json_integer(exit_code));
        json_object_set_new(event, "message", json_text(message));
        write_json(c, event);
    }
    if (!c->json || !stream_is_same(&c->out, &c->err))
        write_line(c, &c->err, LEVELS[BT_LOG_ERROR].colour,
                   memory_format("%s%s", LEVELS[BT_LOG_ERROR].prefix, message));
    return exit_code;
}

int console_fail(console *c, const bt_error *error, const char *info_hash)
{
    return console_error(c, exit_code_of(error->status), bt_status_name(error->status), info_hash,
                         error->message);
}

int console_refuse(console *c, const char *message)
{
    return console_error(c, EXIT_USAGE, bt_status_name(BT_INVALID), NULL, message);
}

bool console_is_live(const console *c)
{
    return c->out.is_terminal && !c->json && !c->quiet;
}

/* Some terminals wrap on reaching the last column. */
size_t console_columns(const console *c)
{
    return stream_columns(&c->out) - 1;
}

/* The cursor rests on the row below. */
size_t console_rows(const console *c)
{
    return stream_rows(&c->out) - 1;
}

void console_show_live(console *c, const live_line *lines, size_t count)
{
    free(c->live);
    c->live = NULL;
    for (size_t i = 0; i < count; i++) {
        const char *colour = lines[i].level == BT_LOG_INFO ? NULL : LEVELS[lines[i].level].colour;
        char *line = finish_line(&c->out, colour, lines[i].text, console_columns(c));
        char *longer = memory_format("%s%s", c->live ? c->live : "", line);
        free(line);
        free(c->live);
        c->live = longer;
    }
    write_over_live(c, c->live ? c->live : "");
    c->live_count = count;
}
