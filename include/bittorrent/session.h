/* A session: many torrents on one listening port.
 *
 * One thread, the session's main thread, calls bt_session_step() in a loop and at last
 * bt_session_close(). Every other function, here and in torrent.h, may be called from any thread
 * and returns without waiting for the network or the disk. */
#pragma once

#include <bittorrent/error.h>
#include <bittorrent/log.h>

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct bt_session bt_session;

/* Names a torrent within its session. Never 0, and never used twice. */
typedef uint32_t bt_torrent_id;

enum {
    BT_PORT_AUTOMATIC = -1 /* a free port from 6881 to 6889, else any */
};

typedef enum {
    BT_ENCRYPTION_ALLOW,   /* accept both; dial plaintext, and encrypted if that is refused */
    BT_ENCRYPTION_PREFER,  /* accept both; dial encrypted, and plaintext if that is refused */
    BT_ENCRYPTION_REQUIRE, /* RC4 for the whole stream, both ways */
    BT_ENCRYPTION_OFF,
} bt_encryption;

/* Start from bt_session_defaults(). Strings are copied. */
typedef struct {
    int port;                 /* 0 takes any free port */
    const char *bind;         /* an address or interface for every socket, or NULL */
    uint32_t max_peers;       /* connections, over all torrents */
    uint64_t upload_limit;    /* bytes a second over all torrents; 0 is no limit */
    uint64_t download_limit;  /* the same */
    const char *log_path;     /* NULL keeps no log file */
    bt_log_level log_level;   /* for the file */
    bt_log_level event_level; /* log lines up to this level also arrive as events */
    bt_encryption encryption;
    /* All four are on by default. The first three never run for a private torrent. A session bound
     * to loopback asks no router or gateway, and joins a DHT only through `dht_bootstrap`. */
    bool dht, pex, lsd, portmap;
    const char *const *dht_bootstrap; /* "HOST:PORT", in place of the usual routers */
    size_t dht_bootstrap_count;
    const char *dht_state_path; /* where the DHT's nodes are kept between runs, or NULL */
} bt_session_options;

typedef enum {
    BT_EVENT_LOG,      /* `level`, `source` and `text` */
    BT_EVENT_STATE,    /* the torrent's state changed: take a snapshot */
    BT_EVENT_COMPLETE, /* a download ended with every piece verified */
    BT_EVENT_REMOVED,
    BT_EVENT_METADATA, /* a magnet's metadata has come: see bt_torrent_metainfo() */
} bt_event_type;

typedef struct {
    bt_event_type type;
    bt_torrent_id torrent; /* 0 if it is about none */
    bt_log_level level;
    char source[64];            /* the thread or peer */
    char text[BT_MESSAGE_SIZE]; /* printable UTF-8 */
} bt_event;

bt_session_options bt_session_defaults(void);

/* Listens and starts the threads. A log file that cannot be written is a warning event. */
bt_status bt_session_open(const bt_session_options *options, bt_session **out, bt_error *error);

/* Does the main thread's work. Returns when an event is waiting, when woken, or after
 * `timeout_ms`, whichever is first. */
void bt_session_step(bt_session *session, int timeout_ms);

/* Makes bt_session_step() return. Safe in a signal handler; the session's own threads block
 * every signal. */
void bt_session_wake(bt_session *session);

/* Takes the oldest event, if there is one. Log events are dropped while thousands are waiting,
 * details first; a later log event says how many. */
bool bt_session_next_event(bt_session *session, bt_event *event);

/* Stops every torrent, saves its state, tells its trackers, flushes the log and frees the
 * session. Gives up on slow trackers and disks so as to return within 2 s. */
void bt_session_close(bt_session *session);

uint16_t bt_session_port(const bt_session *session);

void bt_session_set_limits(bt_session *session, uint64_t upload_limit, uint64_t download_limit);

/* Adds a front end's own line to the log. */
void bt_session_log(bt_session *session, bt_log_level level, const char *text);
