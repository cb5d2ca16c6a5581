#include "cli/bar.h"

#include "base/clock.h"
#include "options/line.h"

#include <bittorrent/text.h>

#include <math.h>
#include <string.h>
#include <sys/param.h>

enum {
    PERCENT_COLUMNS = sizeof "100.0%  " - 1,
    FRAME_COLUMNS = sizeof "[] " - 1,
    CELLS_MIN = 8,
    CELLS_MAX = 40,
    NAME_COLUMNS_MIN = 8,
    NAME_COLUMNS_MAX = 40,
};

double bar_percent(uint64_t done, uint64_t total)
{
    return done >= total ? 100 : fmin(floor((double)done * 1000 / (double)total), 999) / 10;
}

static void append_cells(live_line *line, size_t count, double percent)
{
    char cells[CELLS_MAX + 1] = "";
    size_t filled = (size_t)(percent * (double)count / 100);
    memset(cells, ' ', count);
    memset(cells, '=', filled);
    if (filled < count && percent > 0)
        cells[filled] = '>';
    line_append(line->text, sizeof line->text, "[%s] ", cells);
}

live_line bar_line(size_t columns, const char *name, uint64_t done, uint64_t total,
                   const char *figures)
{
    live_line line = {.level = BT_LOG_INFO};
    size_t room = columns - MIN(columns, PERCENT_COLUMNS + line_columns(figures));
    size_t smallest_bar = FRAME_COLUMNS + CELLS_MIN;
    if (room > smallest_bar + NAME_COLUMNS_MIN) {
        size_t spare = room - smallest_bar - NAME_COLUMNS_MIN - 1;
        bt_text_printable(line.text, sizeof line.text, name);
        line_fit(line.text, MIN(NAME_COLUMNS_MIN + spare * 2 / 3, NAME_COLUMNS_MAX));
        line_append(line.text, sizeof line.text, " ");
        room -= line_columns(line.text);
    }
    double percent = bar_percent(done, total);
    if (room >= smallest_bar)
        append_cells(&line, MIN(room - FRAME_COLUMNS, CELLS_MAX), percent);
    line_append(line.text, sizeof line.text, "%5.1f%%  %s", percent, figures);
    return line;
}

hashing_bar bar_begin_hashing(console *c, const char *label)
{
    interrupt_watch(&c->interrupt);
    return (hashing_bar){c, label, clock_now()};
}

bool bar_show_hashing(void *context, uint64_t done_bytes, uint64_t total_bytes)
{
    hashing_bar *bar = context;
    if (console_is_live(bar->console)) {
        double per_ms = (double)done_bytes / (double)MAX(clock_now() - bar->started_ms, 1);
        double left_ms = per_ms > 0 ? (double)(total_bytes - done_bytes) / per_ms : 0;
        char speed[BT_FIGURE_SIZE];
        char eta[BT_FIGURE_SIZE];
        char figures[80] = "";
        line_append(figures, sizeof figures, "%10s/s  ETA %-7s",
                    bt_text_size(speed, (uint64_t)(per_ms * 1000)),
                    per_ms > 0 ? bt_text_duration(eta, (int64_t)fmin(left_ms, 1e15)) : "-");
        live_line line =
            bar_line(console_columns(bar->console), bar->label, done_bytes, total_bytes, figures);
        console_show_live(bar->console, &line, 1);
    }
    return interrupt_exit_code(&bar->console->interrupt) == 0;
}

int bar_end_hashing(hashing_bar *bar, bt_status status, const bt_error *error)
{
    console *c = bar->console;
    console_show_live(c, NULL, 0);
    if (status == BT_CANCELLED)
        return console_error(c, interrupt_exit_code(&c->interrupt), bt_status_name(status), NULL,
                             "interrupted; nothing was written");
    return status == BT_OK ? 0 : console_fail(c, error, NULL);
}
