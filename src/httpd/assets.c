#include "httpd/assets.h"

static void serve_asset(void *context, const httpd_request *request)
{
    const asset *file = context;
    httpd_reply_lasting(request, file->content_type, file->bytes);
}

void assets_mount(httpd *server, const asset *table)
{
    for (; table->path; table++)
        httpd_route(server, "GET", table->path, serve_asset, (void *)table);
}
