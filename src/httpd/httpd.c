#include "httpd/httpd.h"

#include "base/error.h"
#include "base/memory.h"
#include "httpd/crowd.h"
#include "httpd/exchange.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
    DEFAULT_CONNECTIONS = 8192,
    DEFAULT_ADDRESS_CONNECTIONS = 64,
    DEFAULT_IDLE_TIMEOUT_S = 20,
    DEFAULT_HEAD_BYTES = 16 * 1024,
    SPARE_DESCRIPTORS = 64, /* for the rest of the program */
    ALLOW_BYTES_MAX = 256,
};

typedef struct {
    const char *method;
    const char *path;
    httpd_handler *handler;
    void *context;
} route;

/* Once it has started, only the server's thread changes any of this. */
struct httpd {
    httpd_options options;
    int listener;
    struct MHD_Daemon *daemon; /* owns the listener */
    crowd *crowd;
    httpd_handler *gate;
    void *gate_context;
    route *routes;
    size_t route_count;
    size_t route_capacity;
};

static endpoint caller_of(struct MHD_Connection *connection)
{
    return socket_endpoint(
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS)->client_addr);
}

static enum MHD_Result admit(void *context, const struct sockaddr *address, socklen_t size)
{
    (void)size;
    const httpd *server = context;
    endpoint caller = socket_endpoint(address);
    return crowd_has_room(server->crowd, &caller) ? MHD_YES : MHD_NO;
}

static void count_connection(void *context, struct MHD_Connection *connection, void **state,
                             enum MHD_ConnectionNotificationCode change)
{
    (void)state;
    httpd *server = context;
    endpoint caller = caller_of(connection);
    if (change == MHD_CONNECTION_NOTIFY_STARTED)
        crowd_enter(server->crowd, &caller);
    else
        crowd_leave(server->crowd, &caller);
}

/* The only moment at which libmicrohttpd shows the query in one piece. */
static void *begin_exchange(void *context, const char *target, struct MHD_Connection *connection)
{
    (void)connection;
    const httpd *server = context;
    char *mark = target ? strchr(target, '?') : NULL;
    const char *query = mark ? mark + 1 : "";
    size_t size = strlen(query);
    httpd_exchange *exchange = memory_resize(NULL, 1, sizeof *exchange + size + 1);
    *exchange =
        (httpd_exchange){.body = buffer_make(server->options.body_bytes_max), .query_size = size};
    memcpy(exchange->query, query, size + 1);
    /* Next it would split the query in place, with a record for each parameter, and stall if those
     * overran the connection's memory. Nothing reads them, so it is left none. */
    if (mark)
        mark[1] = '\0';
    return exchange;
}

static void end_exchange(void *context, struct MHD_Connection *connection, void **state,
                         enum MHD_RequestTerminationCode reason)
{
    (void)context, (void)connection, (void)reason;
    httpd_exchange *exchange = *state;
    if (exchange && exchange->held)
        MHD_destroy_response(exchange->held);
    if (exchange)
        buffer_free(&exchange->body);
    free(exchange);
    *state = NULL;
}

static size_t leave_escaped(void *context, struct MHD_Connection *connection, char *text)
{
    (void)context, (void)connection;
    return strlen(text);
}

static bool takes_method(const route *r, const char *method)
{
    return strcmp(r->method, strcmp(method, "HEAD") == 0 ? "GET" : method) == 0;
}

static void refuse_route(const httpd *server, const httpd_request *request)
{
    buffer allowed = buffer_make(ALLOW_BYTES_MAX);
    for (const route *r = server->routes; r < server->routes + server->route_count; r++) {
        if (strcmp(r->path, request->path) == 0)
            buffer_format(&allowed, "%s%s", allowed.size ? ", " : "", r->method);
    }
    if (allowed.size == 0)
        httpd_reply_text(request, MHD_HTTP_NOT_FOUND, "there is nothing at this path");
    else
        httpd_reply_guarded(request, MHD_HTTP_METHOD_NOT_ALLOWED, "text/plain",
                            span_of_text("this path does not take that method\n"),
                            (httpd_field[]){{"Allow", buffer_text(&allowed)}, {NULL, NULL}});
    buffer_free(&allowed);
}

static void dispatch(const httpd *server, const httpd_request *request)
{
    for (const route *r = server->routes; r < server->routes + server->route_count; r++) {
        if (strcmp(r->path, request->path) == 0 && takes_method(r, request->method)) {
            r->handler(r->context, request);
            return;
        }
    }
    refuse_route(server, request);
}

static bool promises_too_much(const httpd *server, const httpd_request *request)
{
    const char *length = httpd_header(request, "Content-Length");
    return length && strtoull(length, NULL, 10) > server->options.body_bytes_max;
}

/* A refusal waits for the end of the body: a caller that is cut off while sending misses it. */
static void pass_gate(const httpd *server, const httpd_request *request)
{
    httpd_exchange *exchange = request->exchange;
    exchange->holding = true;
    server->gate(server->gate_context, request);
    if (!exchange->held || httpd_header(request, "Expect") || promises_too_much(server, request))
        exchange_release(exchange);
}

static void take_head(const httpd *server, const httpd_request *request)
{
    if (server->gate)
        pass_gate(server, request);
    if (!request->exchange->replied && promises_too_much(server, request))
        httpd_reply_text(request, 413, "the request's body is too large");
}

static bool take_part(httpd_exchange *exchange, const char *part, size_t size)
{
    if (!exchange->holding)
        return buffer_append(&exchange->body, part, size);
    exchange->dropped_size += size;
    return exchange->dropped_size <= exchange->body.maximum;
}

/* Called for the headers, for each part of the body, at the end, and again after httpd_finish(). A
 * reply before the end closes the connection. */
static enum MHD_Result serve(void *context, struct MHD_Connection *connection, const char *path,
                             const char *method, const char *version, const char *part,
                             size_t *part_size, void **state)
{
    (void)version;
    const httpd *server = context;
    httpd_exchange *exchange = *state;
    httpd_request request = {
        .method = method,
        .path = path,
        .query = {(const uint8_t *)exchange->query, exchange->query_size},
        .body = buffer_span(&exchange->body),
        .caller = caller_of(connection),
        .exchange = exchange,
    };
    if (!exchange->connection) {
        exchange->connection = connection;
        take_head(server, &request);
        return MHD_YES;
    }
    if (*part_size > 0) {
        /* No reply can be sent within a body, so a chunked one that is too long is cut off. */
        bool fits = take_part(exchange, part, *part_size);
        *part_size = 0;
        return fits ? MHD_YES : MHD_NO;
    }
    if (exchange->holding)
        exchange_release(exchange);
    else
        dispatch(server, &request);
    if (!exchange->replied && !exchange->holding)
        httpd_reply_text(&request, MHD_HTTP_INTERNAL_SERVER_ERROR, "the server made no reply");
    return exchange->replied || exchange->holding ? MHD_YES : MHD_NO;
}

static unsigned connections_within_descriptors(unsigned wanted)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0)
        return wanted;
    return (unsigned)MIN(wanted, limit.rlim_cur - MIN(SPARE_DESCRIPTORS, limit.rlim_cur / 2));
}

static httpd_options with_defaults(httpd_options o)
{
    o.connections_max = connections_within_descriptors(o.connections_max ?: DEFAULT_CONNECTIONS);
    o.address_connections_max = o.address_connections_max ?: DEFAULT_ADDRESS_CONNECTIONS;
    o.idle_timeout_s = o.idle_timeout_s ?: DEFAULT_IDLE_TIMEOUT_S;
    o.head_bytes_max = o.head_bytes_max ?: DEFAULT_HEAD_BYTES;
    return o;
}

bt_status httpd_open(const httpd_options *options, httpd **out, bt_error *error)
{
    httpd_options o = with_defaults(*options);
    int listener;
    bt_status status = socket_listen(&o.binding, &o.port, &listener, error);
    if (status != BT_OK)
        return status;
    /* Accepted sockets inherit it. */
    socket_set_option(listener, IPPROTO_TCP, TCP_NODELAY, 1);
    httpd *server = memory_new(1, sizeof *server);
    server->options = o;
    server->listener = listener;
    server->crowd = crowd_new(o.address_connections_max, o.proxies, o.proxy_count);
    *out = server;
    return BT_OK;
}

void httpd_route(httpd *server, const char *method, const char *path, httpd_handler *handler,
                 void *context)
{
    server->routes = memory_grow(server->routes, &server->route_capacity, server->route_count + 1,
                                 sizeof *server->routes);
    server->routes[server->route_count++] = (route){method, path, handler, context};
}

void httpd_gate(httpd *server, httpd_handler *gate, void *context)
{
    server->gate = gate;
    server->gate_context = context;
}

static struct MHD_Daemon *start_daemon(httpd *server)
{
    const httpd_options *o = &server->options;
    /* Without the channel that MHD_USE_ITC makes, a full server would not hear that it must stop.
     */
    unsigned flags = MHD_USE_EPOLL_INTERNAL_THREAD | MHD_USE_ITC | MHD_USE_TURBO |
                     MHD_USE_SUPPRESS_DATE_NO_CLOCK | (o->postpones ? MHD_ALLOW_SUSPEND_RESUME : 0);
    /* clang-format off */
    return MHD_start_daemon(flags, 0, admit, server, serve, server,
        MHD_OPTION_LISTEN_SOCKET, server->listener,
        MHD_OPTION_CONNECTION_LIMIT, o->connections_max,
        MHD_OPTION_CONNECTION_TIMEOUT, o->idle_timeout_s,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, o->head_bytes_max,
        MHD_OPTION_NOTIFY_CONNECTION, count_connection, server,
        MHD_OPTION_URI_LOG_CALLBACK, begin_exchange, server,
        MHD_OPTION_NOTIFY_COMPLETED, end_exchange, server,
        MHD_OPTION_UNESCAPE_CALLBACK, leave_escaped, server,
        MHD_OPTION_END);
    /* clang-format on */
}

bt_status httpd_start(httpd *server, bt_error *error)
{
    /* The new thread inherits the mask, which leaves signals to the program's own threads. */
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    server->daemon = start_daemon(server);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (server->daemon)
        return BT_OK;
    /* libmicrohttpd closes it on failure too. */
    server->listener = -1;
    return error_set(
        error, BT_SYSTEM,
        "cannot start the HTTP server: %m; raise the limits on threads and open files");
}

uint16_t httpd_port(const httpd *server)
{
    return server->options.port;
}

void httpd_close(httpd *server)
{
    if (!server)
        return;
    if (server->daemon)
        MHD_stop_daemon(server->daemon);
    else if (server->listener >= 0)
        close(server->listener);
    crowd_free(server->crowd);
    free(server->routes);
    free(server);
}
