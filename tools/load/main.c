/* Announces to a tracker on this machine as fast as it answers, checks every reply, and prints the
 * replies, the seconds and the requests that got none. */
#include "load.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    SWARMS_MAX = 1000000,
    SECONDS_MAX = 600,
};

static const char USAGE[] = "usage: tracker-load udp|http|keep-alive PORT SWARMS SECONDS [RATE]\n"
                            "The tracker is on 127.0.0.1. With 0 seconds, it fills the swarms.\n"
                            "RATE caps the UDP announces in a second.";

static uint32_t read_number(const char *text, uint32_t max)
{
    char *end;
    unsigned long value = strtoul(text, &end, 10);
    if (end == text || *end != '\0' || value > max)
        load_fail(USAGE);
    return (uint32_t)value;
}

int main(int argc, char **argv)
{
    if (argc != 5 && argc != 6)
        load_fail(USAGE);
    uint32_t seconds = read_number(argv[4], SECONDS_MAX);
    msec start = clock_now();
    load l = {
        .tracker.sin_family = AF_INET,
        .tracker.sin_port = htons((uint16_t)read_number(argv[2], UINT16_MAX)),
        .tracker.sin_addr.s_addr = htonl(INADDR_LOOPBACK),
        .peers = read_number(argv[3], SWARMS_MAX) * SWARM_PEERS,
        .filling = seconds == 0,
        .deadline = start + seconds * SECOND_MS,
        .per_second = argc == 6 ? read_number(argv[5], UINT32_MAX) : 0,
        .random = rng_from_system(),
    };
    bool keep_alive = strcmp(argv[1], "keep-alive") == 0;
    if (strcmp(argv[1], "udp") == 0)
        load_over_udp(&l);
    else if (keep_alive || strcmp(argv[1], "http") == 0)
        load_over_http(&l, keep_alive);
    else
        load_fail(USAGE);
    printf("%llu %.3f %llu\n", (unsigned long long)l.answered,
           (double)(clock_now() - start) / SECOND_MS, (unsigned long long)l.lost);
    return EXIT_SUCCESS;
}
