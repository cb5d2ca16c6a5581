#include "cli/web.h"

#include "base/error.h"
#include "cli/listen_address.h"

#include <stdlib.h>
#include <string.h>

bt_status web_options_read(const option_value *values, const char *password, web_options *out,
                           bt_error *error)
{
    *out = (web_options){values, listen_address_read(values[WEB_LISTEN].text), NULL};
    if (password_read(values[WEB_PASSWORD_FILE].text, password, &out->password, error) != BT_OK)
        return BT_INVALID;
    if (out->password || (endpoint_is_loopback(&out->address) && !values[WEB_USER].count))
        return BT_OK;
    return error_set(error, BT_INVALID,
                     "%s needs a password; give --password-file FILE, or set $" PASSWORD_VARIABLE,
                     values[WEB_USER].count ? "--user" : "listening beyond loopback");
}

void web_options_free(web_options *options)
{
    free(options->password);
}

bt_status web_start(const web_options *options, rpc_server_options server, rpc_server **out,
                    bt_error *error)
{
    char address[ENDPOINT_TEXT_SIZE];
    server.listen = endpoint_format(&options->address, address);
    server.username = options->values[WEB_USER].text;
    server.password = options->password;
    server.hosts = options->values[WEB_ALLOW_HOST].texts;
    server.host_count = options->values[WEB_ALLOW_HOST].count;
    server.bind = server.session_options->bind;
    bt_status status = rpc_server_start(&server, out, error);
    if (status == BT_NETWORK)
        error_set(error, status, "cannot serve the page: %s (see --listen)", error->message);
    return status;
}

void web_announce(console *c, const web_options *options, const rpc_server *server)
{
    char address[ENDPOINT_TEXT_SIZE];
    endpoint nearest = listen_address_nearest(options->address);
    *strrchr(endpoint_format(&nearest, address), ':') = '\0';
    json_t *event = console_new_event("serving", NULL);
    json_object_set_new(event, "url", json_text(rpc_server_url(server)));
    json_object_set_new(event, "address", json_text(address));
    json_text_set_count(event, "port", rpc_server_port(server));
    console_emit(c, event);
    console_print(c, "serving the page at %s", rpc_server_url(server));
}
