#include "httpd/exchange.h"

#include <stdio.h>
#include <strings.h>

static const httpd_field GUARDS[] = {
    {"Content-Security-Policy",
     "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
     "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"},
    {"X-Content-Type-Options", "nosniff"},
    {"Referrer-Policy", "no-referrer"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"Cache-Control", "no-store"},
    {NULL, NULL},
};

const char *httpd_header(const httpd_request *request, const char *name)
{
    return MHD_lookup_connection_value(request->exchange->connection, MHD_HEADER_KIND, name);
}

static enum MHD_Result keep_if_named(void *context, enum MHD_ValueKind kind, const char *name,
                                     const char *value)
{
    (void)kind;
    httpd_field *wanted = context;
    if (strcasecmp(name, wanted->name) == 0)
        wanted->value = value;
    return MHD_YES;
}

const char *httpd_last_header(const httpd_request *request, const char *name)
{
    httpd_field wanted = {name, NULL};
    MHD_get_connection_values(request->exchange->connection, MHD_HEADER_KIND, keep_if_named,
                              &wanted);
    return wanted.value;
}

bool httpd_local_endpoint(const httpd_request *request, endpoint *out)
{
    const union MHD_ConnectionInfo *info =
        MHD_get_connection_info(request->exchange->connection, MHD_CONNECTION_INFO_CONNECTION_FD);
    struct sockaddr_storage address = {0};
    socklen_t size = sizeof address;
    if (!info || getsockname(info->connect_fd, (struct sockaddr *)&address, &size) != 0)
        return false;
    *out = socket_endpoint((struct sockaddr *)&address);
    return true;
}

static struct MHD_Response *make_response(const char *content_type, span body)
{
    struct MHD_Response *response =
        MHD_create_response_from_buffer(body.size, (void *)body.data, MHD_RESPMEM_MUST_COPY);
    if (response && content_type)
        MHD_add_response_header(response, "Content-Type", content_type);
    return response;
}

static void add_fields(struct MHD_Response *response, const httpd_field *fields)
{
    for (; response && fields && fields->name; fields++)
        MHD_add_response_header(response, fields->name, fields->value);
}

static void send_response(httpd_exchange *exchange, unsigned status, struct MHD_Response *response)
{
    if (!response)
        return;
    if (exchange->holding) {
        exchange->held = response;
        exchange->held_status = status;
        return;
    }
    if (MHD_queue_response(exchange->connection, status, response) == MHD_YES)
        exchange->replied = true;
    MHD_destroy_response(response);
}

void exchange_release(httpd_exchange *exchange)
{
    exchange->holding = false;
    send_response(exchange, exchange->held_status, exchange->held);
    exchange->held = NULL;
}

httpd_request httpd_postpone(const httpd_request *request)
{
    request->exchange->holding = true;
    MHD_suspend_connection(request->exchange->connection);
    return (httpd_request){.exchange = request->exchange};
}

void httpd_finish(const httpd_request *postponed)
{
    MHD_resume_connection(postponed->exchange->connection);
}

void httpd_reply(const httpd_request *request, unsigned status, const char *content_type, span body)
{
    send_response(request->exchange, status, make_response(content_type, body));
}

void httpd_reply_guarded(const httpd_request *request, unsigned status, const char *content_type,
                         span body, const httpd_field *extra)
{
    struct MHD_Response *response = make_response(content_type, body);
    add_fields(response, GUARDS);
    add_fields(response, extra);
    send_response(request->exchange, status, response);
}

void httpd_reply_lasting(const httpd_request *request, const char *content_type, span body)
{
    struct MHD_Response *response =
        MHD_create_response_from_buffer(body.size, (void *)body.data, MHD_RESPMEM_PERSISTENT);
    add_fields(response, (httpd_field[]){{"Content-Type", content_type}, {NULL, NULL}});
    add_fields(response, GUARDS);
    send_response(request->exchange, MHD_HTTP_OK, response);
}

void httpd_reply_text(const httpd_request *request, unsigned status, const char *line)
{
    char text[BT_MESSAGE_SIZE];
    snprintf(text, sizeof text, "%s\n", line);
    httpd_reply_guarded(request, status, "text/plain; charset=utf-8", span_of_text(text), NULL);
}
