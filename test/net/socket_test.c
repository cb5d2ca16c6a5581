#include "net/socket.h"
#include "support/suite.h"

#include "base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <unistd.h>

static binding bound_to(const char *text)
{
    binding b;
    bt_error error;
    ck_assert_msg(binding_parse(text, &b, &error) == BT_OK, "%s", error.message);
    return b;
}

static endpoint listen_on(const binding *b, int *listener)
{
    endpoint e;
    endpoint_from_ip("127.0.0.1", 0, &e);
    ck_assert_int_eq(socket_listen(b, &e.port, listener, NULL), BT_OK);
    return e;
}

static int dial(const binding *b, const endpoint *remote)
{
    int fd = socket_begin_connect(b, remote);
    if (fd >= 0)
        poll(&(struct pollfd){fd, POLLOUT, 0}, 1, -1);
    return fd >= 0 && socket_finish_connect(fd) ? fd : -1;
}

static void expect_fit_for_a_worker(int fd)
{
    int no_delay = 0;
    getsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &no_delay, &(socklen_t){sizeof no_delay});
    ck_assert(no_delay);
    ck_assert(!(fcntl(fd, F_GETFL) & O_NONBLOCK));
    ck_assert(fcntl(fd, F_GETFD) & FD_CLOEXEC);
}

/* The listener's binding, the dialler's, and the address that the listener sees. */
static const char *const PAIRS[][3] = {
    {NULL, NULL, "127.0.0.1"},
    {"127.0.0.1", "127.0.0.7", "127.0.0.7"},
    {"lo", "lo", "127.0.0.1"},
};

START_TEST(connections_obey_the_binding)
{
    binding server = bound_to(PAIRS[_i][0]);
    binding client = bound_to(PAIRS[_i][1]);
    int listener;
    endpoint target = listen_on(&server, &listener);
    expect_fit_for_a_worker(dial(&client, &target));
    poll(&(struct pollfd){listener, POLLIN, 0}, 1, -1);
    endpoint seen;
    endpoint expected;
    expect_fit_for_a_worker(socket_accept(listener, &seen));
    endpoint_from_ip(PAIRS[_i][2], 0, &expected);
    ck_assert(endpoint_same_ip(&seen, &expected));
    ck_assert(socket_accept(listener, &seen) == -1 && errno == EAGAIN);
}
END_TEST

START_TEST(a_taken_port_is_named)
{
    binding b = bound_to("127.0.0.1");
    int listener;
    bt_error error;
    endpoint taken = listen_on(&b, &listener);
    bt_status status = socket_listen(&b, &taken.port, &listener, &error);
    ck_assert(status == BT_NETWORK && errno == EADDRINUSE);
    ck_assert_ptr_nonnull(strstr(error.message, "choose another port"));
}
END_TEST

START_TEST(a_binding_that_cannot_reach_does_not_fall_back)
{
    binding b = bound_to("127.0.0.1");
    int listener;
    endpoint target = listen_on(&b, &listener);
    ck_assert(dial(&(binding){.interface = "gone0"}, &target) == -1 && errno == ENODEV);
    endpoint_from_ip("::1", target.port, &target);
    ck_assert(!binding_reaches(&b, &target));
    ck_assert(dial(&b, &target) == -1 && errno == EAFNOSUPPORT);
}
END_TEST

static const char *const NOT_OURS[] = {"", "gone0", "192.0.2.77",
                                       "a-name-too-long-for-an-interface"};

START_TEST(a_binding_to_nothing_is_refused)
{
    binding b;
    bt_error error;
    ck_assert_int_eq(binding_parse(NOT_OURS[_i], &b, &error), BT_INVALID);
    ck_assert_ptr_nonnull(strstr(error.message, "cannot bind"));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, connections_obey_the_binding, 0, COUNT_OF(PAIRS));
    tcase_add_test(tests, a_taken_port_is_named);
    tcase_add_test(tests, a_binding_that_cannot_reach_does_not_fall_back);
    tcase_add_loop_test(tests, a_binding_to_nothing_is_refused, 0, COUNT_OF(NOT_OURS));
}
