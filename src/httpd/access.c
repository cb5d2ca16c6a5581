#include "httpd/access.h"

#include "base/memory.h"
#include "base/text.h"

#include <openssl/crypto.h>
#include <openssl/sha.h>
#include <stdio.h>
#include <strings.h>

static const char *const FORWARDING_HEADERS[] = {
    "Forwarded", "X-Forwarded-For",  "X-Forwarded-Host", "X-Forwarded-Proto", "X-Real-IP",
    "Via",       "CF-Connecting-IP", "True-Client-IP",
};

bool access_secret_matches(const char *secret, span offered)
{
    /* Digests are equally long, so the secret's length does not show either. */
    uint8_t expected[SHA256_DIGEST_LENGTH], actual[SHA256_DIGEST_LENGTH];
    return *secret && SHA256((const uint8_t *)secret, strlen(secret), expected) &&
           SHA256(offered.data, offered.size, actual) &&
           CRYPTO_memcmp(expected, actual, sizeof expected) == 0;
}

bool access_has_bearer(const httpd_request *request, const char *token)
{
    static const char SCHEME[] = "Bearer ";
    const char *value = httpd_header(request, "Authorization");
    if (!value || !text_has_prefix(value, SCHEME))
        return false;
    value += strlen(SCHEME);
    return access_secret_matches(token, span_of_text(value + strspn(value, " ")));
}

bool access_host_is_literal(const char *host)
{
    if (!host || strlen(host) >= ENDPOINT_TEXT_SIZE)
        return false;
    char with_port[ENDPOINT_TEXT_SIZE + sizeof ":80"];
    snprintf(with_port, sizeof with_port, "%s:80", host);
    char name[HOST_NAME_SIZE];
    uint16_t port;
    endpoint address;
    return (endpoint_split(host, name, &port) || endpoint_split(with_port, name, &port)) &&
           (strcasecmp(name, "localhost") == 0 || endpoint_from_ip(name, port, &address));
}

static bool comes_from_this_machine(const httpd_request *request)
{
    endpoint local;
    return endpoint_is_loopback(&request->caller) ||
           (httpd_local_endpoint(request, &local) && endpoint_same_ip(&local, &request->caller));
}

bool access_is_local(const httpd_request *request)
{
    for (size_t i = 0; i < COUNT_OF(FORWARDING_HEADERS); i++) {
        if (httpd_header(request, FORWARDING_HEADERS[i]))
            return false;
    }
    return access_host_is_literal(httpd_header(request, "Host")) &&
           comes_from_this_machine(request);
}
