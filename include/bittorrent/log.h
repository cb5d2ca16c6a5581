/* How much the log tells. */
#pragma once

typedef enum {
    BT_LOG_ERROR,
    BT_LOG_WARNING,
    BT_LOG_INFO,   /* what a user watching would want: starts, announces, completion */
    BT_LOG_DETAIL, /* the whole story: connections, chokes, pieces */
    BT_LOG_TRACE,  /* single messages */
} bt_log_level;

/* "error", "warning", "info", "detail" or "trace". */
const char *bt_log_level_name(bt_log_level level);
