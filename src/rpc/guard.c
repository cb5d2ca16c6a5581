#include "rpc/guard.h"

#include "base/memory.h"
#include "base/random.h"
#include "base/text.h"
#include "httpd/access.h"
#include "rpc/base64.h"
#include "rpc/guesses.h"

#include <stdio.h>
#include <strings.h>

#define SESSION_ID_HEADER "X-Transmission-Session-Id"

enum {
    SESSION_ID_BYTES = 24,
    CREDENTIALS_BYTES_MAX = 8192,
};

struct guard {
    char *username; /* these two are "" for none */
    char *password;
    char **hosts;
    size_t host_count;
    char session_id[2 * SESSION_ID_BYTES + 1];
    guesses guesses;
};

guard *guard_new(const char *username, const char *password, const char *const *hosts,
                 size_t host_count)
{
    guard *g = memory_new(1, sizeof *g);
    g->username = memory_copy_text(username ?: "");
    g->password = memory_copy_text(password ?: "");
    g->hosts = memory_new(host_count, sizeof *g->hosts);
    g->host_count = host_count;
    for (size_t i = 0; i < host_count; i++)
        g->hosts[i] = memory_copy_text(hosts[i]);
    uint8_t secret[SESSION_ID_BYTES];
    random_secret(secret, sizeof secret);
    text_to_hex(g->session_id, (span){secret, sizeof secret});
    return g;
}

void guard_free(guard *g)
{
    for (size_t i = 0; i < g->host_count; i++)
        free(g->hosts[i]);
    free(g->hosts);
    free(g->username);
    explicit_bzero(g->password, strlen(g->password));
    free(g->password);
    free(g);
}

const char *guard_session_id(const guard *g)
{
    return g->session_id;
}

static bool refuse(const httpd_request *request, unsigned status, const char *text,
                   httpd_field field)
{
    httpd_reply_guarded(request, status, "text/plain; charset=utf-8", span_of_text(text),
                        (httpd_field[]){field, {NULL, NULL}});
    return false;
}

static bool credentials_match(const guard *g, span pair)
{
    const uint8_t *colon = pair.size ? memchr(pair.data, ':', pair.size) : NULL;
    if (!colon)
        return false;
    span name = {pair.data, (size_t)(colon - pair.data)};
    span password = {colon + 1, pair.size - name.size - 1};
    /* Both are always compared, so the time does not tell which is wrong. */
    bool name_matches = !*g->username || access_secret_matches(g->username, name);
    bool password_matches = access_secret_matches(g->password, password);
    return name_matches && password_matches;
}

static bool authorises(const guard *g, const char *header)
{
    static const char SCHEME[] = "Basic ";
    buffer pair = buffer_make(CREDENTIALS_BYTES_MAX);
    bool matches = text_has_prefix(header, SCHEME) &&
                   base64_decode(span_of_text(header + strlen(SCHEME)), &pair) &&
                   credentials_match(g, buffer_span(&pair));
    buffer_free(&pair);
    return matches;
}

static bool check_password(guard *g, const httpd_request *request)
{
    msec now = clock_now();
    msec wait = guesses_wait(&g->guesses, &request->caller, now);
    if (wait > 0) {
        char seconds[BT_FIGURE_SIZE];
        snprintf(seconds, sizeof seconds, "%d", (int)(wait / SECOND_MS) + 1);
        return refuse(request, 429, "too many wrong passwords; try again in a few seconds\n",
                      (httpd_field){"Retry-After", seconds});
    }
    const char *header = httpd_header(request, "Authorization");
    if (header && authorises(g, header))
        return true;
    if (header)
        guesses_count_wrong(&g->guesses, &request->caller, now);
    return refuse(request, 401, "the user name or password is missing or wrong\n",
                  (httpd_field){"WWW-Authenticate", "Basic realm=\"bittorrent\""});
}

static bool check_host(const guard *g, const httpd_request *request)
{
    const char *host = httpd_header(request, "Host") ?: "";
    size_t length = strcspn(host, ":");
    bool allowed = access_host_is_literal(host);
    for (size_t i = 0; i < g->host_count && !allowed; i++)
        allowed = strlen(g->hosts[i]) == length && strncasecmp(g->hosts[i], host, length) == 0;
    if (!allowed)
        httpd_reply_text(request, 421,
                         "this host name is not allowed; use the IP address, add the name to the "
                         "daemon's allowed hosts, or set a password");
    return allowed;
}

static void check_session_id(const guard *g, const httpd_request *request)
{
    if (access_secret_matches(g->session_id,
                              span_of_text(httpd_header(request, SESSION_ID_HEADER) ?: "")))
        return;
    /* Some clients look for the id in the body. */
    char *text = memory_format("repeat the request with this header:\n<code>%s: %s</code>\n",
                               SESSION_ID_HEADER, g->session_id);
    refuse(request, 409, text, (httpd_field){SESSION_ID_HEADER, g->session_id});
    free(text);
}

void guard_check(void *context, const httpd_request *request)
{
    guard *g = context;
    /* A page that points its own name at this machine has no password, so either check stops it. */
    if (!(*g->password ? check_password(g, request) : check_host(g, request)))
        return;
    bool only_reads = strcmp(request->method, "GET") == 0 || strcmp(request->method, "HEAD") == 0;
    if (!only_reads || strncmp(request->path, GUARD_RPC_PATH, strlen(GUARD_RPC_PATH)) == 0)
        check_session_id(g, request);
}
