#include "rpc/request.h"

#include "base/error.h"
#include "base/memory.h"
#include "rpc/call.h"
#include "rpc/value.h"

enum {
    /* A parsed value takes some hundred times the bytes of the shortest that can be sent. */
    VALUES_MAX = 1100000,
    REAL_DIGITS = 10,
};

typedef enum {
    QUICK,
    SLOW,
    SAVED, /* slow, since it changes what is stored */
} method_kind;

typedef struct {
    const char *name;
    rpc_method *run;
    method_kind kind;
    int variant;
} method;

static const method METHODS[] = {
    {"torrent-get", torrent_get, QUICK, 0},
    {"torrent-add", torrent_add, SAVED, 0},
    {"torrent-inspect", torrent_inspect, SLOW, 0},
    {"torrent-set", torrent_set, SAVED, 0},
    {"torrent-start", torrent_act, SAVED, BT_ACTION_START},
    {"torrent-start-now", torrent_act, SAVED, BT_ACTION_START_NOW},
    {"torrent-stop", torrent_act, SAVED, BT_ACTION_PAUSE},
    {"torrent-verify", torrent_act, SAVED, BT_ACTION_VERIFY},
    {"torrent-reannounce", torrent_reannounce, QUICK, 0},
    {"torrent-remove", torrent_remove, SAVED, 0},
    {"queue-move-top", torrent_act, SAVED, BT_ACTION_QUEUE_TOP},
    {"queue-move-up", torrent_nudge, SAVED, BT_ACTION_QUEUE_UP},
    {"queue-move-down", torrent_nudge, SAVED, BT_ACTION_QUEUE_DOWN},
    {"queue-move-bottom", torrent_act, SAVED, BT_ACTION_QUEUE_BOTTOM},
    {"session-get", session_get, QUICK, 0},
    {"session-set", session_set, SAVED, 0},
    {"session-stats", session_stats, QUICK, 0},
    {"session-close", session_close, QUICK, 0},
    {"free-space", session_free_space, SLOW, 0},
};

struct rpc_request {
    json_t *root;
    const method *method; /* NULL if the call's error says what is wrong */
    rpc_call call;
};

/* An upper bound: marks within strings count too. */
static size_t count_values(span body)
{
    size_t count = 0;
    for (size_t i = 0; i < body.size; i++)
        count += body.data[i] == ',' || body.data[i] == '[' || body.data[i] == '{';
    return count;
}

static json_t *parse(span body, bt_error *error)
{
    if (count_values(body) > VALUES_MAX) {
        error_set(error, BT_INVALID, "the request holds too many values");
        return NULL;
    }
    json_error_t cause;
    json_t *root = json_loadb(body.size ? (const char *)body.data : "", body.size, 0, &cause);
    if (!root)
        error_set(error, BT_INVALID, "the request is not valid JSON: %s", cause.text);
    return root;
}

static const method *find_method(const json_t *root, bt_error *error)
{
    const char *name = parameters_text(root, "method");
    const json_t *arguments = json_object_get(root, "arguments");
    if (!name || (json_array_size(arguments) > 0 || json_is_string(arguments) ||
                  json_is_number(arguments) || json_is_boolean(arguments))) {
        error_set(error, BT_INVALID,
                  "a request is an object with a string \"method\" and an object \"arguments\"");
        return NULL;
    }
    for (size_t i = 0; i < COUNT_OF(METHODS); i++) {
        if (strcmp(METHODS[i].name, name) == 0)
            return &METHODS[i];
    }
    error_set(error, BT_INVALID, "the method \"%.80s\" is not supported", name);
    return NULL;
}

rpc_request *request_read(backend *b, span body)
{
    rpc_request *request = memory_new(1, sizeof *request);
    rpc_call *call = &request->call;
    request->root = parse(body, &call->error);
    if (request->root)
        request->method = find_method(request->root, &call->error);
    json_t *arguments = json_object_get(request->root, "arguments");
    call->backend = b;
    call->arguments = json_is_object(arguments) ? json_incref(arguments) : json_object();
    call->reply = json_object();
    call->variant = request->method ? request->method->variant : 0;
    return request;
}

bool request_is_slow(const rpc_request *request)
{
    return request->method && request->method->kind != QUICK;
}

static char *conclude(rpc_request *request, const char *result)
{
    json_t *reply = json_pack("{s:o, s:o, s:O*}", "arguments", request->call.reply, "result",
                              value_text(result), "tag", json_object_get(request->root, "tag"));
    char *text = json_dumps(reply, JSON_COMPACT | JSON_REAL_PRECISION(REAL_DIGITS));
    if (!text)
        abort();
    json_decref(reply);
    json_decref(request->call.arguments);
    json_decref(request->root);
    free(request);
    return text;
}

char *request_answer(rpc_request *request)
{
    rpc_call *call = &request->call;
    if (!request->method || request->method->run(call) != BT_OK)
        return conclude(request, call->error.message);
    if (request->method->kind == SAVED &&
        bt_collection_flush(call->backend->collection, &call->error) != BT_OK)
        json_object_set_new(call->reply, "warning", value_text(call->error.message));
    return conclude(request, "success");
}

char *request_refuse(rpc_request *request, const char *reason)
{
    return conclude(request, reason);
}
