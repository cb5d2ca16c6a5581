/* An HTTP tracker on 127.0.0.1 that runs on its own thread, records each request and answers as it
 * is told. At first it answers with no peers and an interval of 1800 s. */
#pragma once

#include "proto/endpoint.h"

typedef struct mock_tracker mock_tracker;

typedef struct {
    char head[4096]; /* the request line and the headers */
    char event[16];  /* or "" */
    uint64_t uploaded;
    uint64_t downloaded;
    uint64_t left;
    endpoint sender;
} mock_request;

/* Port 0 takes any. */
mock_tracker *mock_tracker_start(uint16_t port);
void mock_tracker_stop(mock_tracker *m);

/* "http://127.0.0.1:PORT/announce". */
const char *mock_tracker_url(const mock_tracker *m);
uint16_t mock_tracker_port(const mock_tracker *m);

/* Each sets the answer to all later requests. `headers` is "" or lines that end in CRLF. */
void mock_tracker_answer(mock_tracker *m, int status, const char *headers, span body);
void mock_tracker_answer_text(mock_tracker *m, const char *body);
void mock_tracker_answer_peers(mock_tracker *m, int interval_s, const endpoint *peers,
                               size_t count);

/* While it holds, it records requests and keeps their answers back. */
void mock_tracker_hold(mock_tracker *m, bool hold);

size_t mock_tracker_count(mock_tracker *m);
mock_request mock_tracker_request(mock_tracker *m, size_t index);

/* Such as "started update completed stopped". Valid until the next call. */
const char *mock_tracker_events(mock_tracker *m);

/* A port of 127.0.0.1 that refuses connections. It is kept from other programs for as long as the
 * test lasts, and mock_tracker_start() may take it. */
uint16_t mock_tracker_closed_port(void);
