#include "cli/remote.h"

#include "base/buffer.h"
#include "base/error.h"
#include "base/memory.h"
#include "cli/daemon_options.h"
#include "cli/listen_address.h"
#include "net/http_setup.h"
#include "options/config.h"
#include "options/exit_code.h"
#include "options/line.h"

#include <bittorrent/text.h>

#include <curl/curl.h>
#include <stdlib.h>
#include <string.h>

#define SESSION_HEADER "X-Transmission-Session-Id"

enum {
    REPLY_BYTES_MAX = 256 << 20,
    CONNECT_TIMEOUT_S = 10,
    CALL_TIMEOUT_S = 120, /* the daemon may have a URL to fetch */
    HTTP_OK = 200,
    HTTP_UNAUTHORIZED = 401,
    HTTP_FORBIDDEN = 403,
    HTTP_CONFLICT = 409,
    HTTP_MISDIRECTED = 421,
    HTTP_TOO_MANY = 429,
};

struct remote {
    console *console;
    CURL *easy;
    struct curl_slist *headers;
    buffer body;
    char shown_url[512];
    bool has_password;
};

static void set_headers(remote *r, const char *session_id)
{
    char *session = memory_format(SESSION_HEADER ": %s", session_id);
    curl_slist_free_all(r->headers);
    r->headers = line_allocated(curl_slist_append(NULL, "Content-Type: application/json"));
    r->headers = line_allocated(curl_slist_append(r->headers, session));
    curl_easy_setopt(r->easy, CURLOPT_HTTPHEADER, r->headers);
    free(session);
}

/* Completes `place` with a scheme and the usual path. */
static bt_status set_url(remote *r, const char *place, bt_error *error)
{
    if (strchr(place, '@'))
        return error_set(error, BT_INVALID,
                         "other users can read a command line; leave the login out of --daemon, "
                         "and give --user and --password-file");
    const char *divider = strstr(place, "://");
    const char *path = strchrnul(divider ? divider + 3 : place, '/');
    char *url = memory_format("%s%.*s%s", divider ? "" : "http://", (int)(path - place), place,
                              strlen(path) > 1 ? path : "/transmission/rpc");
    curl_easy_setopt(r->easy, CURLOPT_URL, url);
    bt_text_masked_url(r->shown_url, sizeof r->shown_url, url);
    free(url);
    return BT_OK;
}

/* `configured` holds the values of the daemon's own options. */
static bt_status aim(remote *r, const option_value *values, const option_value *configured,
                     bt_error *error)
{
    const char *user = values[REMOTE_USER].text;
    const char *file = values[REMOTE_PASSWORD_FILE].text;
    char *password;
    if (password_read(file ? file : configured[DAEMON_WEB + WEB_PASSWORD_FILE].text,
                      configured[DAEMON_PASSWORD].text, &password, error) != BT_OK)
        return BT_INVALID;
    r->has_password = password != NULL;
    if (password) {
        user = user ? user : configured[DAEMON_WEB + WEB_USER].text;
        curl_easy_setopt(r->easy, CURLOPT_USERNAME, user ? user : "");
        curl_easy_setopt(r->easy, CURLOPT_PASSWORD, password);
    }
    free(password);
    char address[ENDPOINT_TEXT_SIZE];
    endpoint local =
        listen_address_nearest(listen_address_read(configured[DAEMON_WEB + WEB_LISTEN].text));
    const char *place = values[REMOTE_DAEMON].text;
    return set_url(r, place ? place : endpoint_format(&local, address), error);
}

static bt_status prepare(remote *r, const option_value *values, bt_error *error)
{
    if (!r->easy)
        return error_set(error, BT_SYSTEM, "cannot start libcurl");
    curl_easy_setopt(r->easy, CURLOPT_PROXY, "");
    curl_easy_setopt(r->easy, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(r->easy, CURLOPT_CONNECTTIMEOUT, (long)CONNECT_TIMEOUT_S);
    curl_easy_setopt(r->easy, CURLOPT_TIMEOUT, (long)CALL_TIMEOUT_S);
    http_setup_collect_body(r->easy, &r->body);
    set_headers(r, "none");
    arguments configured = arguments_read(&DAEMON_SYNTAX, (char *const[]){NULL});
    const char *path = values[REMOTE_CONFIG].text;
    bt_status status = path ? config_read(&configured, path, error) : BT_OK;
    if (status == BT_OK)
        status = aim(r, values, configured.values, error);
    arguments_free(&configured);
    return status;
}

int remote_run(console *c, const option_value *values, remote_task *task)
{
    remote r = {.console = c, .easy = curl_easy_init(), .body = buffer_make(REPLY_BYTES_MAX)};
    bt_error error;
    int exit_code =
        prepare(&r, values, &error) == BT_OK ? task(c, &r, values) : console_fail(c, &error, NULL);
    curl_easy_cleanup(r.easy);
    curl_slist_free_all(r.headers);
    buffer_free(&r.body);
    return exit_code;
}

/* Frees `message`. */
static int fail(const remote *r, int exit_code, const char *status, char *message)
{
    console_error(r->console, exit_code, status, NULL, message);
    free(message);
    return exit_code;
}

static int explain_silence(const remote *r, CURLcode code)
{
    if (code == CURLE_URL_MALFORMAT || code == CURLE_UNSUPPORTED_PROTOCOL)
        return fail(r, EXIT_USAGE, "invalid",
                    memory_format("bad value for --daemon: expected HOST:PORT or an HTTP(S) URL"));
    return fail(r, EXIT_NETWORK, "no_daemon",
                memory_format("no daemon answers at %s (%s); start one with \"bittorrent daemon\", "
                              "or name yours with --daemon",
                              r->shown_url, curl_easy_strerror(code)));
}

static int explain_status(remote *r, long status)
{
    if (status == HTTP_UNAUTHORIZED)
        return fail(r, EXIT_DENIED, "denied",
                    memory_format("the daemon at %s %s; give --password-file, --config or "
                                  "$" PASSWORD_VARIABLE ", and --user if it has one",
                                  r->shown_url,
                                  r->has_password ? "refused the user name or password"
                                                  : "wants a password"));
    const char *body = buffer_text(&r->body);
    if (status == HTTP_FORBIDDEN || status == HTTP_MISDIRECTED || status == HTTP_TOO_MANY)
        return fail(r, EXIT_DENIED, "denied",
                    memory_format("the daemon at %s refused: %.*s", r->shown_url,
                                  (int)strcspn(body, "\r\n"), body));
    return fail(
        r, EXIT_NETWORK, "no_daemon",
        memory_format("%s gave no RPC reply (HTTP %ld); check --daemon", r->shown_url, status));
}

static CURLcode post(remote *r, long *status)
{
    buffer_free(&r->body);
    CURLcode code = curl_easy_perform(r->easy);
    curl_easy_getinfo(r->easy, CURLINFO_RESPONSE_CODE, status);
    return code;
}

/* The first request is turned away with the session id that the next must carry. */
static CURLcode exchange(remote *r, json_t *request, long *status)
{
    char *text = line_allocated(json_dumps(request, JSON_COMPACT));
    curl_easy_setopt(r->easy, CURLOPT_POSTFIELDS, text);
    CURLcode code = post(r, status);
    struct curl_header *session;
    if (code == CURLE_OK && *status == HTTP_CONFLICT &&
        curl_easy_header(r->easy, SESSION_HEADER, 0, CURLH_HEADER, -1, &session) == CURLHE_OK) {
        set_headers(r, session->value);
        code = post(r, status);
    }
    free(text);
    json_decref(request);
    return code;
}

int remote_try(remote *r, const char *method, json_t *request, json_t **reply)
{
    *reply = NULL;
    long status = 0;
    CURLcode code =
        exchange(r, json_pack("{ss so}", "method", method, "arguments", request), &status);
    if (code != CURLE_OK)
        return explain_silence(r, code);
    json_t *whole = status == HTTP_OK ? json_loads(buffer_text(&r->body), 0, NULL) : NULL;
    const char *result = remote_text(whole, "result");
    int outcome = 0;
    if (!*result)
        outcome = explain_status(r, status);
    else if (strcmp(result, "success") != 0)
        outcome = REMOTE_DECLINED;
    if (*result)
        *reply = json_incref(json_object_get(whole, outcome ? "result" : "arguments"));
    json_decref(whole);
    return outcome;
}

int remote_call(remote *r, const char *method, json_t *request, json_t **reply)
{
    json_t *answer;
    int exit_code = remote_try(r, method, request, &answer);
    if (exit_code == REMOTE_DECLINED)
        exit_code = fail(r, EXIT_OTHER, "declined", memory_copy_text(json_string_value(answer)));
    if (reply)
        *reply = exit_code ? NULL : json_incref(answer);
    json_decref(answer);
    return exit_code;
}

int remote_torrents(remote *r, const char *const *fields, json_t **torrents)
{
    json_t *names = json_array();
    for (; *fields; fields++)
        json_array_append_new(names, json_string(*fields));
    json_t *reply;
    int exit_code = remote_call(r, "torrent-get", json_pack("{so}", "fields", names), &reply);
    *torrents = json_incref(json_object_get(reply, "torrents"));
    json_decref(reply);
    return exit_code;
}

const char *remote_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

json_int_t remote_number(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

json_t *remote_new_event(const char *type, const json_t *torrent)
{
    json_t *event = console_new_event(type, remote_text(torrent, "hashString"));
    json_object_set_new(event, "id", json_integer(remote_number(torrent, "id")));
    json_object_set_new(event, "name", json_text(remote_text(torrent, "name")));
    return event;
}
