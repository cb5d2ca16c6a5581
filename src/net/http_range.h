/* Reads parts of files from a web server, one after another, on a worker's thread.
 *
 * Connections are kept between requests, and bodies are never decoded. Where a URL redirected, the
 * next request for it goes straight there, and to the URL itself if that fails. Once a public host
 * has redirected, no local address is dialled. The rest is as in <net/http_client.h>. */
#pragma once

#include "base/clock.h"
#include "base/wakeup.h"
#include "net/socket.h"

typedef struct http_range http_range;

/* Only the main thread may call it; one other thread then uses and frees the result. The arguments
 * must outlast it. Returns NULL if libcurl cannot start. */
http_range *http_range_new(const binding *b, wakeup *wake);

/* Never waits, not even for a name lookup. */
void http_range_free(http_range *r);

/* Asks for the bytes from `begin` up to `end` of a file that must be `file_size` long. */
void http_range_ask(http_range *r, const char *url, uint64_t begin, uint64_t end,
                    uint64_t file_size);

/* Ends the request, if it has not ended. */
void http_range_drop(http_range *r);

typedef enum {
    HTTP_RANGE_WAITING,
    HTTP_RANGE_BYTES,
    /* These end the request. */
    HTTP_RANGE_ENDED,   /* perhaps short of what was asked */
    HTTP_RANGE_MISSING, /* not there, forbidden, or of another size */
    HTTP_RANGE_FAILED,
} http_range_event;

typedef struct {
    /* For bytes. They last until the next call, follow each other, and stay within the file, but
     * may begin before and end after what was asked. */
    span bytes;
    uint64_t offset;
    bool ignores_range; /* we asked for a part, and the whole file is coming */
    /* For a missing file or a failure. */
    msec retry_after_ms; /* or 0 */
    bt_error error;      /* never holds any part of the URL */
} http_range_result;

/* Waits until something comes, `deadline` passes or the wakeup is raised, which it clears. It may
 * return HTTP_RANGE_WAITING sooner. */
http_range_event http_range_read(http_range *r, msec deadline, http_range_result *out);
