/* Announces over HTTP (BEP 3, 7 and 23): the URL to get, and the body that comes back. */
#pragma once

#include "base/buffer.h"
#include "proto/tracker_message.h"

#include <bittorrent/error.h>

/* Appends `announce_url` and the request's parameters. The URL loses its fragment and is otherwise
 * kept byte for byte, but for the bytes that no request line may hold, which become %XX. */
void tracker_http_put_url(buffer *out, const char *announce_url, const tracker_request *request);

/* A refusal is a reply too. Peers given by host name are skipped. Fails with BT_PROTOCOL, leaving
 * `reply` empty; else the caller frees it. */
bt_status tracker_http_parse(span body, tracker_reply *reply, bt_error *error);
