/* Trackers known by name. This program has its own getaddrinfo(), so no query leaves it. */
#include "discovery/rig.h"

#include "base/memory.h"

#include <netdb.h>
#include <netinet/in.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

typedef struct {
    struct addrinfo items[2];
    struct sockaddr_in addresses[2];
} address_list;

static atomic_bool is_hanging;
static atomic_bool had_signals_blocked;

/* Every name but two stands for 127.0.0.2 and then 127.0.0.1. */
int getaddrinfo(const char *name, const char *service, const struct addrinfo *req,
                struct addrinfo **pai)
{
    (void)req;
    if (strcmp(name, "unknown.test") == 0)
        return EAI_NONAME;
    sigset_t mask;
    pthread_sigmask(SIG_BLOCK, NULL, &mask);
    had_signals_blocked = sigismember(&mask, SIGINT) && sigismember(&mask, SIGTERM);
    while (strcmp(name, "hanging.test") == 0) {
        is_hanging = true;
        pause();
    }
    address_list *list = memory_new(1, sizeof *list);
    for (int i = 0; i < 2; i++) {
        list->addresses[i] =
            (struct sockaddr_in){.sin_family = AF_INET,
                                 .sin_port = htons(service ? strtoul(service, NULL, 10) : 0),
                                 .sin_addr = {htonl(INADDR_LOOPBACK + 1 - i)}};
        list->items[i] = (struct addrinfo){.ai_family = AF_INET,
                                           .ai_socktype = SOCK_STREAM,
                                           .ai_addrlen = sizeof list->addresses[i],
                                           .ai_addr = (struct sockaddr *)&list->addresses[i],
                                           .ai_next = i == 0 ? &list->items[1] : NULL};
    }
    *pai = list->items;
    return 0;
}

void freeaddrinfo(struct addrinfo *ai)
{
    free(ai);
}

static rig *start(const char *scheme, const char *host, uint16_t port)
{
    char url[128];
    snprintf(url, sizeof url, "%s://%s:%u/announce", scheme, host, port);
    setenv("no_proxy", "*", 1);
    rig *r = rig_open(NULL);
    rig_start(r, false, (const char *[]){url, NULL});
    return r;
}

static const char *const SCHEMES[] = {"http", "udp"};

START_TEST(a_hanging_lookup_holds_up_nothing)
{
    rig *r = start(SCHEMES[_i], "hanging.test", 1);
    RIG_UNTIL(r, is_hanging);
    ck_assert(had_signals_blocked);
    announcer_stop(r->announcer);
    rig_advance(r, 750);
    ck_assert(announcer_is_quiet(r->announcer));
    rig_close(r);
}
END_TEST

START_TEST(an_unknown_name_fails_and_does_not_hold_the_exit)
{
    rig *r = start(SCHEMES[_i], "unknown.test", 1);
    rig_await(r, 0);
    bt_tracker_stats stats = rig_stats(r, 0);
    ck_assert_ptr_nonnull(strstr(stats.message, "cannot resolve"));
    announcer_stop(r->announcer);
    ck_assert(announcer_is_quiet(r->announcer));
    rig_close(r);
}
END_TEST

static int bind_udp(struct sockaddr_in *address)
{
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0);
    socklen_t size = sizeof *address;
    ck_assert_int_eq(bind(fd, (struct sockaddr *)address, size), 0);
    ck_assert_int_eq(getsockname(fd, (struct sockaddr *)address, &size), 0);
    return fd;
}

START_TEST(a_udp_trackers_next_address_follows_one_that_refuses_or_is_silent)
{
    bool refuses = _i == 0;
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    int second = bind_udp(&address);
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK + 1);
    int first = bind_udp(&address);
    if (refuses)
        ck_assert_int_eq(connect(first, (struct sockaddr *)&address, sizeof address), 0);
    rig *r = start("udp", "two.test", ntohs(address.sin_port));
    uint8_t bytes[32];
    RIG_UNTIL(r, refuses || recv(first, bytes, sizeof bytes, 0) == 16);
    rig_advance(r, refuses ? 0 : 1000);
    RIG_UNTIL(r, recv(second, bytes, sizeof bytes, 0) == 16);
    ck_assert_uint_eq(r->warnings, 0);
    rig_close(r);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_hanging_lookup_holds_up_nothing, 0, COUNT_OF(SCHEMES));
    tcase_add_loop_test(tests, an_unknown_name_fails_and_does_not_hold_the_exit, 0,
                        COUNT_OF(SCHEMES));
    tcase_add_loop_test(tests, a_udp_trackers_next_address_follows_one_that_refuses_or_is_silent, 0,
                        2);
}
