#include "discovery/announce_call.h"

#include "base/error.h"
#include "base/memory.h"
#include "base/random.h"
#include "base/text.h"
#include "discovery/udp_client.h"
#include "net/http_client.h"
#include "proto/tracker_http.h"

enum {
    URL_BYTES_MAX = 16384,
    BODY_BYTES_MAX = 1024 * 1024,
};

struct announce_hub {
    reactor *reactor;
    http_client *http;
    udp_client *udp;
    uint8_t peer_id[TRACKER_HASH_SIZE];
    uint16_t port;
    uint32_t key;
    size_t calls;
    bool room_awaited;
};

struct announce_call {
    announce_hub *hub;
    http_transfer *http; /* at most one of these two is set */
    udp_call *udp;
    announce_result result;
};

announce_hub *announce_hub_new(reactor *r, const uint8_t peer_id[20], uint16_t port)
{
    announce_hub *hub = memory_new(1, sizeof *hub);
    hub->reactor = r;
    hub->http = http_client_new(r);
    hub->udp = udp_client_new(r);
    memcpy(hub->peer_id, peer_id, sizeof hub->peer_id);
    hub->port = port;
    random_secret(&hub->key, sizeof hub->key);
    return hub;
}

void announce_hub_free(announce_hub *hub)
{
    if (!hub)
        return;
    http_client_free(hub->http);
    udp_client_free(hub->udp);
    free(hub);
}

bool announce_hub_has_room(announce_hub *hub, size_t calls)
{
    bool has_room = hub->calls < (calls == 0 ? ANNOUNCE_CALLS_MAX : ANNOUNCE_FURTHER_CALLS_MAX);
    hub->room_awaited |= !has_room;
    return has_room;
}

static announce_outcome judge(const http_response *response, announce_result *result)
{
    if (response->failure) {
        error_set(&result->error, BT_NETWORK, "%s", response->failure);
        if (!response->was_sent)
            return ANNOUNCE_UNREACHED;
        return response->status == 0 ? ANNOUNCE_LOST : ANNOUNCE_BOTCHED;
    }
    bool parsed = tracker_http_parse(response->body, &result->reply, &result->error) == BT_OK;
    bool succeeded = response->status / 100 == 2;
    if (parsed && (succeeded || result->reply.refused))
        return ANNOUNCE_ANSWERED;
    if (!succeeded)
        error_set(&result->error, BT_PROTOCOL, "HTTP status %ld", response->status);
    return ANNOUNCE_BOTCHED;
}

static void take_response(void *context, const http_response *response)
{
    announce_call *call = context;
    call->http = NULL;
    call->result.outcome = judge(response, &call->result);
}

static void fail_at_once(announce_call *call, const char *failure)
{
    call->result.outcome = ANNOUNCE_UNREACHED;
    error_set(&call->result.error, BT_INVALID, "%s", failure);
}

static void start_http(announce_call *call, const char *url, const tracker_request *request)
{
    buffer full = buffer_make(URL_BYTES_MAX);
    tracker_http_put_url(&full, url, request);
    if (!full.overflowed)
        call->http =
            http_get(call->hub->http, buffer_text(&full), BODY_BYTES_MAX, take_response, call);
    if (!call->http)
        fail_at_once(call, full.overflowed ? "the URL is too long" : "cannot set libcurl up");
    buffer_free(&full);
}

announce_call *announce_call_start(announce_hub *hub, const char *url, tracker_request *request,
                                   msec now)
{
    memcpy(request->peer_id, hub->peer_id, sizeof hub->peer_id);
    request->port = hub->port;
    request->key = hub->key;
    announce_call *call = memory_new(1, sizeof *call);
    call->hub = hub;
    call->result.reply = tracker_reply_make();
    hub->calls++;
    if (text_is_http_url(url))
        start_http(call, url, request);
    else if (text_has_prefix(url, "udp://"))
        call->udp = udp_call_start(hub->udp, url, request, &call->result, now);
    else
        fail_at_once(call, "only http, https and udp trackers are supported");
    return call;
}

msec announce_call_step(announce_call *call, msec now)
{
    msec deadline = call->udp ? udp_call_step(call->udp, now) : NEVER;
    return call->result.outcome == ANNOUNCE_PENDING ? deadline : now;
}

announce_result *announce_call_result(announce_call *call)
{
    return &call->result;
}

bool announce_call_was_sent(const announce_call *call)
{
    return call->http ? http_was_sent(call->http) : call->udp && udp_call_was_sent(call->udp);
}

void announce_call_free(announce_call *call)
{
    announce_hub *hub = call->hub;
    if (call->http)
        http_cancel(call->http);
    if (call->udp)
        udp_call_free(call->udp);
    tracker_reply_free(&call->result.reply);
    free(call);
    hub->calls--;
    if (hub->room_awaited)
        reactor_wake(hub->reactor);
    hub->room_awaited = false;
}
