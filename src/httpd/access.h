/* Who is asking: the checks that stand before anything private. */
#pragma once

#include "httpd/httpd.h"

/* Takes a time that tells nothing of `secret`. An empty secret matches nothing. */
bool access_secret_matches(const char *secret, span offered);

/* Whether the request carries "Authorization: Bearer `token`". */
bool access_has_bearer(const httpd_request *request, const char *token);

/* Whether a Host header is an IP address or "localhost", with or without a port. A page that has
 * pointed its own name at this machine (DNS rebinding) cannot send such a one. Takes NULL. */
bool access_host_is_literal(const char *host);

/* Whether it comes from loopback or from the very address that it was sent to, has no header that
 * proxies add, and has a literal Host. */
bool access_is_local(const httpd_request *request);
