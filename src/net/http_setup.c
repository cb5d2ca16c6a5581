#include "net/http_setup.h"

#include "base/error.h"
#include "base/memory.h"
#include "proto/address_scope.h"

#include <bittorrent/version.h>

#include <errno.h>

enum {
    REDIRECTS_MAX = 5
};

/* Where libcurl's own words would mislead. Its detailed messages can quote the URL. */
static const struct {
    CURLcode code;
    const char *text;
} FAILURES[] = {
    {CURLE_COULDNT_RESOLVE_HOST, "cannot resolve the host name"},
    {CURLE_UNSUPPORTED_PROTOCOL, "it redirects to, or answers in, something other than HTTP"},
    {CURLE_URL_MALFORMAT, "the URL is malformed"},
    {CURLE_TOO_MANY_REDIRECTS, "too many redirects"},
    {CURLE_GOT_NOTHING, "it closed the connection without an answer"},
    {CURLE_PEER_FAILED_VERIFICATION,
     "its certificate is untrusted, expired or for another name; "
     "to trust a private authority, name its file in SSL_CERT_FILE"},
    {CURLE_SSL_CACERT_BADFILE,
     "cannot read the trusted certificates; check CURL_CA_BUNDLE and SSL_CERT_FILE"},
};

/* There is no matching curl_global_cleanup(): a resolver thread may outlive every handle. */
CURLM *http_setup_new_multi(void)
{
    return curl_global_init(CURL_GLOBAL_DEFAULT) == CURLE_OK ? curl_multi_init() : NULL;
}

static curl_socket_t open_socket(void *context, curlsocktype purpose, struct curl_sockaddr *address)
{
    (void)purpose;
    http_sockets *sockets = context;
    if (sockets->public_only) {
        endpoint remote = socket_endpoint(&address->addr);
        sockets->refused_local = !address_scope_is_public(&remote);
        if (sockets->refused_local)
            return CURL_SOCKET_BAD;
    }
    int fd = socket_open(sockets->binding, address->family, address->socktype);
    if (fd < 0)
        sockets->socket_errno = errno;
    return fd < 0 ? CURL_SOCKET_BAD : fd;
}

static const char *first_variable(const char *name, const char *other_name)
{
    const char *value = getenv(name);
    if (!value || !*value)
        value = getenv(other_name);
    return value && *value ? value : NULL;
}

static void choose_trust(CURL *easy)
{
    const char *bundle = first_variable("CURL_CA_BUNDLE", "SSL_CERT_FILE");
    if (bundle)
        curl_easy_setopt(easy, CURLOPT_CAINFO, bundle);
    /* With a folder beside the bundle, libcurl would parse the bundle anew for each connection. */
    if (bundle || curl_version_info(CURLVERSION_NOW)->cainfo)
        curl_easy_setopt(easy, CURLOPT_CAPATH, getenv("SSL_CERT_DIR"));
}

/* A proxy named in the environment would take loopback for its own. */
static void keep_loopback_from_proxy(CURL *easy)
{
    const char *exempt = first_variable("no_proxy", "NO_PROXY");
    if (exempt && strcmp(exempt, "*") == 0)
        return;
    char *list = memory_format("localhost,127.0.0.1,127.0.0.0/8,::1,%s", exempt ? exempt : "");
    curl_easy_setopt(easy, CURLOPT_NOPROXY, list);
    free(list);
}

static void choose_behaviour(CURL *easy)
{
#if CURL_AT_LEAST_VERSION(7, 85, 0)
    curl_easy_setopt(easy, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(easy, CURLOPT_REDIR_PROTOCOLS_STR, "http,https");
#else
    curl_easy_setopt(easy, CURLOPT_PROTOCOLS, (long)(CURLPROTO_HTTP | CURLPROTO_HTTPS));
    curl_easy_setopt(easy, CURLOPT_REDIR_PROTOCOLS, (long)(CURLPROTO_HTTP | CURLPROTO_HTTPS));
#endif
#if CURL_AT_LEAST_VERSION(7, 87, 0)
    /* Else removing a transfer joins its resolver thread, however long that hangs. */
    curl_easy_setopt(easy, CURLOPT_QUICK_EXIT, 1L);
#endif
    curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(easy, CURLOPT_FOLLOWLOCATION, 1L);
    curl_easy_setopt(easy, CURLOPT_MAXREDIRS, (long)REDIRECTS_MAX);
    curl_easy_setopt(easy, CURLOPT_PATH_AS_IS, 1L);
    curl_easy_setopt(easy, CURLOPT_USERAGENT, "bittorrent/" BT_VERSION);
}

void http_setup_apply(CURL *easy, http_sockets *sockets)
{
    choose_behaviour(easy);
    choose_trust(easy);
    keep_loopback_from_proxy(easy);
    const binding *b = sockets->binding;
    if (b->has_address)
        curl_easy_setopt(
            easy, CURLOPT_IPRESOLVE,
            (long)(endpoint_is_v4(&b->address) ? CURL_IPRESOLVE_V4 : CURL_IPRESOLVE_V6));
    curl_easy_setopt(easy, CURLOPT_OPENSOCKETFUNCTION, open_socket);
    curl_easy_setopt(easy, CURLOPT_OPENSOCKETDATA, sockets);
}

bt_status http_setup_describe_failure(CURL *easy, const http_sockets *sockets, CURLcode code,
                                      bt_error *error)
{
    if (code == CURLE_COULDNT_CONNECT && sockets->refused_local)
        return error_set(error, BT_NETWORK, "it redirects from a public host to a local address");
    long cause = 0;
    curl_easy_getinfo(easy, CURLINFO_OS_ERRNO, &cause);
    errno = cause != 0 ? (int)cause : sockets->socket_errno;
    if (code == CURLE_COULDNT_CONNECT && errno != 0)
        return error_set(error, BT_NETWORK, "cannot connect: %m");
    for (size_t i = 0; i < COUNT_OF(FAILURES); i++)
        if (FAILURES[i].code == code)
            return error_set(error, BT_NETWORK, "%s", FAILURES[i].text);
    return error_set(error, BT_NETWORK, "%s", curl_easy_strerror(code));
}

static size_t take_body(char *bytes, size_t size, size_t count, void *context)
{
    return buffer_append(context, bytes, size * count) ? size * count : 0;
}

void http_setup_collect_body(CURL *easy, buffer *body)
{
    curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, take_body);
    curl_easy_setopt(easy, CURLOPT_WRITEDATA, body);
}
