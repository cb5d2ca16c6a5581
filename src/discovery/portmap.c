/* The thread is detached. It shares the portmap with the main thread, and whoever lets go last
 * frees it. What it has to say waits in `notes` for the main thread, since it may outlive the log.
 */
#include "discovery/portmap.h"

#include "base/memory.h"
#include "base/thread.h"
#include "base/wakeup.h"
#include "discovery/gateway.h"

#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>

#define FIRST_RETRY_MS (15 * SECOND_MS)
#define LAST_RETRY_MS (10 * MINUTE_MS)

enum {
    FAREWELL_MS = 500,
    NOTES_MAX = 8,
    TCP = 0,
    UDP = 1,
    TRANSPORTS = 2,
};

static const gateway_protocol *const PROTOCOLS[] = {&GATEWAY_NATPMP, &GATEWAY_UPNP};
static const char *const TRANSPORT_NAMES[TRANSPORTS] = {"TCP", "UDP"};

typedef struct {
    bt_log_level level;
    char text[BT_MESSAGE_SIZE];
} note;

struct portmap {
    atomic_int holders;
    binding binding;
    wakeup noted;

    /* The main thread's. */
    log_source log;
    watch *watch;

    /* Guarded by `lock`. */
    mutex lock;
    condition changed;
    uint16_t wanted[TRANSPORTS];
    bool wishes_changed;
    msec closing_at; /* or 0 */
    bool engaged;    /* the gateway holds a mapping of ours, or is being asked for one */
    note notes[NOTES_MAX];
    size_t note_count;

    /* The thread's. */
    gateway_route route;
    const gateway_protocol *protocol; /* NULL while no gateway is known */
    void *handle;
    port_mapping mappings[TRANSPORTS];
    msec retry_ms;
};

static void let_go(portmap *p)
{
    if (atomic_fetch_sub(&p->holders, 1) > 1)
        return;
    wakeup_close(&p->noted);
    condition_destroy(&p->changed);
    mutex_destroy(&p->lock);
    free(p);
}

__attribute__((format(printf, 3, 4))) static void say(portmap *p, bt_log_level level,
                                                      const char *format, ...)
{
    note n = {.level = level};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(n.text, sizeof n.text, format, arguments);
    va_end(arguments);
    mutex_lock(&p->lock);
    if (p->note_count < NOTES_MAX)
        p->notes[p->note_count++] = n;
    mutex_unlock(&p->lock);
    wakeup_raise(&p->noted);
}

static bool is_closing(portmap *p)
{
    mutex_lock(&p->lock);
    bool closing = p->closing_at != 0;
    mutex_unlock(&p->lock);
    return closing;
}

/* Returns false once closing has begun, when the exit might not wait for the answer. */
static bool engage(portmap *p)
{
    mutex_lock(&p->lock);
    bool allowed = p->closing_at == 0;
    p->engaged = p->engaged || allowed;
    mutex_unlock(&p->lock);
    return allowed;
}

static bool holds_mapping(const portmap *p)
{
    return p->mappings[TCP].external_port != 0 || p->mappings[UDP].external_port != 0;
}

static void disengage_if_clear(portmap *p)
{
    mutex_lock(&p->lock);
    p->engaged = holds_mapping(p);
    condition_broadcast(&p->changed);
    mutex_unlock(&p->lock);
}

static void forget_gateway(portmap *p)
{
    if (p->protocol)
        p->protocol->close(p->handle);
    p->protocol = NULL;
}

/* Mappings on a gateway that is out of reach are left to their leases. */
static bool follow_route(portmap *p)
{
    gateway_route route = {.binding = p->binding};
    bool found = interfaces_find_gateway(&p->binding, &route.address, &route.ours);
    if (!endpoint_equal(&route.address, &p->route.address) ||
        !endpoint_equal(&route.ours.address, &p->route.ours.address)) {
        forget_gateway(p);
        p->mappings[TCP].external_port = p->mappings[UDP].external_port = 0;
        disengage_if_clear(p);
    }
    p->route = route;
    return found;
}

static bool find_gateway(portmap *p)
{
    if (!follow_route(p)) {
        say(p, BT_LOG_DETAIL, "no port is mapped: there is no IPv4 gateway to ask");
        return false;
    }
    for (size_t i = 0; i < COUNT_OF(PROTOCOLS) && !p->protocol && !is_closing(p); i++) {
        bt_error error;
        p->handle = PROTOCOLS[i]->open(&p->route, &error);
        if (p->handle)
            p->protocol = PROTOCOLS[i];
        else
            say(p, BT_LOG_DETAIL, "no port is mapped by %s: %s", PROTOCOLS[i]->name, error.message);
    }
    return p->protocol != NULL;
}

static void remove_mapping(portmap *p, port_mapping *m)
{
    if (m->external_port == 0 || !p->protocol)
        return;
    bt_error error;
    const char *transport = TRANSPORT_NAMES[m->udp];
    if (p->protocol->unmap(p->handle, m, &error) == BT_OK)
        say(p, BT_LOG_DETAIL, "removed the mapping of %s port %u", transport, m->port);
    else
        say(p, BT_LOG_DETAIL, "cannot remove the mapping of %s port %u: %s", transport, m->port,
            error.message);
    m->external_port = 0;
}

static bool renew_mapping(portmap *p, port_mapping *m)
{
    bt_error error;
    const char *transport = TRANSPORT_NAMES[m->udp];
    uint16_t before = m->external_port;
    if (p->protocol->map(p->handle, m, &error) != BT_OK) {
        say(p, p->retry_ms == FIRST_RETRY_MS ? BT_LOG_INFO : BT_LOG_DETAIL,
            "cannot map %s port %u by %s: %s", transport, m->port, p->protocol->name,
            error.message);
        return false;
    }
    if (m->external_port != before && m->external_port == m->port)
        say(p, BT_LOG_INFO, "mapped %s port %u by %s", transport, m->port, p->protocol->name);
    else if (m->external_port != before)
        say(p, BT_LOG_INFO, "the gateway mapped %s port %u in place of %u; listen on a free port",
            transport, m->external_port, m->port);
    return true;
}

/* Returns how long to rest. */
static msec tend_mappings(portmap *p, const uint16_t wanted[TRANSPORTS])
{
    msec rest = GATEWAY_LEASE_S * SECOND_MS / 2;
    bool found = find_gateway(p);
    size_t successes = 0;
    size_t failures = !found;
    for (size_t i = 0; i < TRANSPORTS && found; i++) {
        port_mapping *m = &p->mappings[i];
        if (m->port != wanted[i]) {
            remove_mapping(p, m);
            m->port = wanted[i];
        }
        if (m->port == 0 || !engage(p))
            continue;
        if (renew_mapping(p, m)) {
            successes++;
            rest = MIN(rest, m->lease_s * SECOND_MS / 2);
        } else {
            failures++;
        }
    }
    disengage_if_clear(p);
    if (failures > 0)
        rest = MIN(rest, p->retry_ms);
    /* A gateway that has restarted may listen elsewhere. */
    if (successes == 0 && p->retry_ms > FIRST_RETRY_MS && !is_closing(p))
        forget_gateway(p);
    p->retry_ms = failures > 0 ? MIN(2 * p->retry_ms, LAST_RETRY_MS) : FIRST_RETRY_MS;
    return MAX(rest, SECOND_MS);
}

/* Returns false once closing has begun. */
static bool await_work(portmap *p, msec due, uint16_t wanted[TRANSPORTS])
{
    mutex_lock(&p->lock);
    while (!p->closing_at && !p->wishes_changed && clock_now() < due)
        condition_wait(&p->changed, &p->lock, due);
    p->wishes_changed = false;
    memcpy(wanted, p->wanted, sizeof p->wanted);
    bool open = p->closing_at == 0;
    mutex_unlock(&p->lock);
    return open;
}

static void *run(void *argument)
{
    portmap *p = argument;
    uint16_t wanted[TRANSPORTS];
    for (msec due = 0; await_work(p, due, wanted);) {
        msec rest = tend_mappings(p, wanted);
        due = clock_now() + rest;
    }
    if (holds_mapping(p))
        follow_route(p);
    for (size_t i = 0; i < TRANSPORTS; i++) {
        remove_mapping(p, &p->mappings[i]);
        p->mappings[i].external_port = 0;
    }
    forget_gateway(p);
    disengage_if_clear(p);
    let_go(p);
    return NULL;
}

static void log_notes(void *context, int fd, short events)
{
    (void)fd;
    portmap *p = context;
    if (events)
        wakeup_clear(&p->noted);
    note notes[NOTES_MAX];
    mutex_lock(&p->lock);
    size_t count = p->note_count;
    memcpy(notes, p->notes, count * sizeof *notes);
    p->note_count = 0;
    mutex_unlock(&p->lock);
    for (size_t i = 0; i < count; i++)
        log_write(&p->log, notes[i].level, "%s", notes[i].text);
}

portmap *portmap_start(reactor *r, uint16_t tcp_port, uint16_t udp_port, const log_source *log)
{
    portmap *p = memory_new(1, sizeof *p);
    if (!wakeup_open(&p->noted)) {
        free(p);
        return NULL;
    }
    atomic_init(&p->holders, 2);
    mutex_init(&p->lock);
    condition_init(&p->changed);
    p->binding = *reactor_binding(r);
    p->log = *log;
    p->wanted[TCP] = tcp_port;
    p->wanted[UDP] = udp_port;
    p->mappings[UDP].udp = true;
    p->retry_ms = FIRST_RETRY_MS;
    pthread_t thread;
    if (!thread_start(&thread, "portmap", run, p)) {
        int cause = errno;
        atomic_store(&p->holders, 1);
        let_go(p);
        errno = cause;
        return NULL;
    }
    pthread_detach(thread);
    p->watch = watch_start(r, p->noted.fd, POLLIN, log_notes, p);
    return p;
}

void portmap_set_udp_port(portmap *p, uint16_t port)
{
    mutex_lock(&p->lock);
    if (p->wanted[UDP] != port) {
        p->wanted[UDP] = port;
        p->wishes_changed = true;
        condition_broadcast(&p->changed);
    }
    mutex_unlock(&p->lock);
}

void portmap_begin_closing(portmap *p)
{
    mutex_lock(&p->lock);
    if (!p->closing_at)
        p->closing_at = clock_now();
    condition_broadcast(&p->changed);
    mutex_unlock(&p->lock);
}

void portmap_free(portmap *p, msec deadline)
{
    if (!p)
        return;
    portmap_begin_closing(p);
    mutex_lock(&p->lock);
    deadline = MIN(deadline, p->closing_at + FAREWELL_MS);
    while (p->engaged && clock_now() < deadline)
        condition_wait(&p->changed, &p->lock, deadline);
    bool abandoned = p->engaged;
    mutex_unlock(&p->lock);
    log_notes(p, -1, 0);
    if (abandoned)
        log_write(&p->log, BT_LOG_DETAIL, "the gateway is slow; a mapping may outlast this run");
    watch_cancel(p->watch);
    let_go(p);
}
