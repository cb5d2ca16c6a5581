#include "rpc/server.h"

#include "base/error.h"
#include "base/memory.h"
#include "httpd/assets.h"
#include "options/option.h"
#include "rpc/errands.h"
#include "rpc/guard.h"

#define BODY_BYTES_MAX (64 * MIB)

enum {
    CONNECTIONS_MAX = 512,
    HEAD_BYTES_MAX = 32 * 1024, /* browsers send the cookies of every port on a host */
};

extern const asset client_assets[];

static const char *const RPC_PATHS[] = {GUARD_RPC_PATH, GUARD_RPC_PATH "/"};
static const char *const PAGE_ALIASES[] = {"/transmission", "/transmission/", "/transmission/web",
                                           "/transmission/web/"};

struct rpc_server {
    httpd *http;
    guard *guard;
    backend *backend;
    errands *errands;
    char *url;
};

static bt_status open_http(const rpc_server_options *options, endpoint *address, httpd **out,
                           bt_error *error)
{
    if (!option_listen_address(options->listen, address))
        return error_set(error, BT_INVALID,
                         "cannot listen on \"%s\": give an IP address and a port, such as "
                         "127.0.0.1:9091 or [::1]:9091",
                         options->listen);
    if (!endpoint_is_loopback(address) && !*(options->password ?: ""))
        return error_set(error, BT_INVALID,
                         "will not listen on %s without a password, since other machines could "
                         "reach it; set one, or listen on 127.0.0.1",
                         options->listen);
    httpd_options http = {
        .binding = {.has_address = true, .address = *address},
        .port = address->port,
        .connections_max = CONNECTIONS_MAX,
        .head_bytes_max = HEAD_BYTES_MAX,
        .body_bytes_max = BODY_BYTES_MAX,
        .postpones = true,
    };
    return httpd_open(&http, out, error);
}

static char *url_of(endpoint address, uint16_t port)
{
    address.port = port;
    /* A listener on every address hears loopback too. */
    if (!endpoint_is_dialable(&address))
        endpoint_from_ip(endpoint_is_v4(&address) ? "127.0.0.1" : "::1", port, &address);
    char text[ENDPOINT_TEXT_SIZE];
    return memory_format("http://%s/", endpoint_format(&address, text));
}

static void redirect_to_page(void *context, const httpd_request *request)
{
    (void)context;
    httpd_reply_guarded(request, 302, "text/plain", span_of_text("the page is at /\n"),
                        (httpd_field[]){{"Location", "/"}, {NULL, NULL}});
}

static void add_routes(rpc_server *server)
{
    httpd_gate(server->http, guard_check, server->guard);
    for (size_t i = 0; i < COUNT_OF(RPC_PATHS); i++)
        httpd_route(server->http, "POST", RPC_PATHS[i], errands_serve, server->errands);
    for (size_t i = 0; i < COUNT_OF(PAGE_ALIASES); i++)
        httpd_route(server->http, "GET", PAGE_ALIASES[i], redirect_to_page, NULL);
    assets_mount(server->http, client_assets);
}

bt_status rpc_server_start(const rpc_server_options *options, rpc_server **out, bt_error *error)
{
    endpoint address = {0};
    httpd *http = NULL;
    bt_status status = open_http(options, &address, &http, error);
    if (status != BT_OK)
        return status;
    /* Jansson would seed itself on first use, which threads could race for. */
    json_object_seed(0);
    rpc_server *server = memory_new(1, sizeof *server);
    server->http = http;
    server->guard =
        guard_new(options->username, options->password, options->hosts, options->host_count);
    server->backend = backend_new(options, guard_session_id(server->guard));
    server->errands = errands_new(server->backend);
    server->url = url_of(address, httpd_port(http));
    add_routes(server);
    status = httpd_start(http, error);
    if (status == BT_OK)
        *out = server;
    else
        rpc_server_stop(server);
    return status;
}

uint16_t rpc_server_port(const rpc_server *server)
{
    return httpd_port(server->http);
}

const char *rpc_server_url(const rpc_server *server)
{
    return server->url;
}

bool rpc_server_close_requested(const rpc_server *server)
{
    return atomic_load(&server->backend->close_requested);
}

void rpc_server_stop(rpc_server *server)
{
    if (!server)
        return;
    errands_stop(server->errands);
    httpd_close(server->http);
    errands_free(server->errands);
    backend_free(server->backend);
    guard_free(server->guard);
    free(server->url);
    free(server);
}
