#include "cli/progress.h"

#include "base/memory.h"
#include "cli/bar.h"
#include "options/line.h"

#include <bittorrent/text.h>

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

enum {
    LIVE_TICK_MS = 200,
    TICK_MS = 1000,
    /* Just short of five ticks, so that the fifth always finds it due. */
    PLAIN_LINE_MS = 4900,
    FIGURES_SIZE = 160,
    /* From this width a bar has room for sizes and the upload rate. */
    WIDE_COLUMNS = 115,
    REASON_ROWS_MAX = 3,
};

progress progress_make(console *c)
{
    return (progress){c, pace_every(console_is_live(c) ? LIVE_TICK_MS : TICK_MS),
                      pace_every(PLAIN_LINE_MS)};
}

static uint64_t bytes_through(const bt_torrent_stats *s)
{
    return s->state == BT_STATE_CHECKING ? s->checked_size : s->wanted_done;
}

static uint64_t bytes_to_go_through(const bt_torrent_stats *s)
{
    return s->state == BT_STATE_CHECKING ? s->total_size : s->wanted_size;
}

/* A size of 0 is one that is not known yet. */
static uint64_t bar_length(const bt_torrent_stats *s)
{
    return MAX(bytes_to_go_through(s), 1);
}

static double ratio_of(const bt_torrent_stats *s)
{
    return s->total_size ? (double)s->uploaded / (double)s->total_size : 0;
}

/* Each figure is padded, so that a bar keeps its length from one tick to the next. */
static void write_figures(char out[FIGURES_SIZE], const bt_torrent_stats *s, bool wide)
{
    char first[BT_FIGURE_SIZE];
    char second[BT_FIGURE_SIZE];
    out[0] = '\0';
    if (wide && s->total_size > 0)
        line_append(out, FIGURES_SIZE, "%10s of %s  ", bt_text_size(first, bytes_through(s)),
                    bt_text_size(second, bytes_to_go_through(s)));
    if (s->state == BT_STATE_DOWNLOADING) {
        line_append(out, FIGURES_SIZE, "%10s/s  ", bt_text_size(first, s->download_rate));
        if (wide)
            line_append(out, FIGURES_SIZE, "up %10s/s  ", bt_text_size(first, s->upload_rate));
        line_append(out, FIGURES_SIZE, "ETA %-7s",
                    s->eta_ms < 0 ? "-" : bt_text_duration(first, s->eta_ms));
    } else if (s->state == BT_STATE_SEEDING) {
        line_append(out, FIGURES_SIZE, "seeding %10s/s  ratio %.2f",
                    bt_text_size(first, s->upload_rate), ratio_of(s));
    } else if (s->state == BT_STATE_FETCHING) {
        line_append(out, FIGURES_SIZE, "fetching metadata");
    } else {
        line_append(out, FIGURES_SIZE, "%s", bt_state_name(s->state));
    }
    if (s->state != BT_STATE_CHECKING)
        line_append(out, FIGURES_SIZE, " %2" PRIu32 " peer%-1s", s->peers, line_plural(s->peers));
}

static void squeeze_spaces(char *text)
{
    char *end = text;
    for (const char *at = text; *at; at++) {
        if (*at != ' ' || (end > text && at[1] != ' ' && at[1] != '\0'))
            *end++ = *at;
    }
    *end = '\0';
}

static void print_plain(console *c, job *j, bool is_due)
{
    const bt_torrent_stats *s = &j->stats;
    bool is_idle = s->state == BT_STATE_SEEDING && s->uploaded == j->printed.uploaded;
    bool is_newly_stuck = s->stuck != BT_STUCK_NOT && s->stuck != j->printed.stuck;
    if (!is_newly_stuck && (!is_due || is_idle))
        return;
    char figures[FIGURES_SIZE];
    write_figures(figures, s, true);
    squeeze_spaces(figures);
    console_print(c, "%s: %.1f%% %s%s%s", job_name(j), bar_percent(bytes_through(s), bar_length(s)),
                  figures, s->stuck ? "; stuck: " : "", s->stuck ? s->stuck_text : "");
    j->printed = *s;
}

/* Breaks the reason at spaces into at most REASON_ROWS_MAX lines, and returns how many. */
static size_t write_reason(live_line *lines, const char *reason, size_t columns)
{
    size_t count = 0;
    do {
        live_line *line = &lines[count++];
        *line = (live_line){.level = BT_LOG_WARNING};
        line_append(line->text, sizeof line->text, "%9s", count == 1 ? "stuck: " : "");
        size_t room = columns > strlen(line->text) ? columns - strlen(line->text) : 0;
        size_t length = strlen(reason);
        bool breaks = length > room && count < REASON_ROWS_MAX;
        const char *space = breaks ? memrchr(reason, ' ', room + 1) : NULL;
        if (space)
            length = (size_t)(space - reason);
        line_append(line->text, sizeof line->text, "%.*s", (int)length, reason);
        reason += length + (space != NULL);
    } while (*reason);
    return count;
}

static void show_bars(console *c, const job_list *jobs)
{
    size_t columns = console_columns(c);
    size_t rows = console_rows(c);
    live_line *lines = memory_new(rows + REASON_ROWS_MAX + 1, sizeof *lines);
    size_t count = 0;
    size_t hidden = 0;
    for (const job *j = jobs->items; j < jobs->items + jobs->count; j++) {
        const bt_torrent_stats *s = &j->stats;
        if (!job_is_running(j))
            continue;
        if (count + 1 >= rows && count > 0) {
            hidden++;
            continue;
        }
        char figures[FIGURES_SIZE];
        write_figures(figures, s, columns >= WIDE_COLUMNS);
        lines[count++] = bar_line(columns, job_name(j), bytes_through(s), bar_length(s), figures);
        if (s->stuck)
            count += write_reason(lines + count, s->stuck_text, columns);
    }
    if (count + (hidden > 0) > rows)
        count = rows - (hidden > 0 && rows > 0);
    if (hidden > 0 && rows > 0) {
        lines[count] = (live_line){.level = BT_LOG_INFO};
        line_append(lines[count++].text, sizeof lines->text, "and %zu more", hidden);
    }
    console_show_live(c, lines, count);
    free(lines);
}

json_t *progress_new_event(const char *type, const job *j)
{
    const bt_torrent_stats *s = &j->stats;
    json_t *event = console_new_event(type, job_info_hash(j));
    json_object_set_new(event, "name", json_text(job_name(j)));
    json_object_set_new(event, "state", json_text(bt_state_name(s->state)));
    json_text_set_count(event, "total_size", s->total_size);
    json_text_set_count(event, "done_size", s->done_size);
    json_text_set_count(event, "wanted_size", s->wanted_size);
    json_text_set_count(event, "wanted_done", s->wanted_done);
    json_text_set_count(event, "piece_count", s->piece_count);
    json_text_set_count(event, "pieces_done", s->pieces_done);
    json_text_set_count(event, "downloaded", s->downloaded);
    json_text_set_count(event, "uploaded", s->uploaded);
    json_text_set_count(event, "corrupt", s->corrupt);
    json_text_set_count(event, "download_ms", (uint64_t)s->download_ms);
    json_text_set_count(event, "seed_ms", (uint64_t)s->seed_ms);
    json_object_set_new(event, "ratio", json_real(ratio_of(s)));
    return event;
}

static void emit_progress(console *c, const job *j)
{
    const bt_torrent_stats *s = &j->stats;
    json_t *event = progress_new_event("progress", j);
    json_text_set_count(event, "checked_size", s->checked_size);
    json_text_set_count(event, "download_rate", s->download_rate);
    json_text_set_count(event, "upload_rate", s->upload_rate);
    json_object_set_new(event, "eta_ms", s->eta_ms < 0 ? json_null() : json_integer(s->eta_ms));
    json_text_set_count(event, "peers_connected", s->peers);
    json_text_set_count(event, "seeders_connected", s->seeders);
    json_text_set_count(event, "peers_known", s->peers_known);
    json_object_set_new(event, "stuck", json_text(s->stuck ? bt_stuck_name(s->stuck) : NULL));
    json_object_set_new(event, "stuck_message", json_text(s->stuck ? s->stuck_text : NULL));
    console_emit(c, event);
}

void progress_show(progress *p, job_list *jobs)
{
    console *c = p->console;
    if (console_is_live(c)) {
        show_bars(c, jobs);
        return;
    }
    bool is_due = pace_take(&p->plain_lines);
    for (job *j = jobs->items; j < jobs->items + jobs->count; j++) {
        if (job_is_running(j) && c->json)
            emit_progress(c, j);
        else if (job_is_running(j))
            print_plain(c, j, is_due);
    }
}
