/* Plays many peers of a one-file torrent, at less cost than any client that it meets. */
#include "crowd.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    DELAY_MAX_MS = 10000
};

static const char USAGE[] =
    "usage: peer-crowd seed  FILE PIECE_LENGTH INFO_HASH FIRST_ADDRESS COUNT PORT DELAY_MS\n"
    "       peer-crowd leech FILE PIECE_LENGTH INFO_HASH FIRST_ADDRESS COUNT PORT ADDRESS\n"
    "seed prints `listening`; `gathered MS`, by the monotonic clock, when every member has a\n"
    "peer; and `served COUNT` as each sends its first block.\n"
    "leech prints the milliseconds until all were connected, and until all had their share.";

static uint32_t read_number(const char *text, int base, uint32_t min, uint32_t max)
{
    char *end;
    unsigned long value = strtoul(text, &end, base);
    if (end == text || *end != '\0' || value < min || value > max)
        crowd_fail(USAGE);
    return (uint32_t)value;
}

static struct in_addr read_address(const char *text)
{
    struct in_addr address;
    if (inet_pton(AF_INET, text, &address) != 1)
        crowd_fail(USAGE);
    return address;
}

static void read_hash(const char *text, uint8_t hash[WIRE_ID_SIZE])
{
    if (strlen(text) != (size_t)2 * WIRE_ID_SIZE)
        crowd_fail(USAGE);
    for (size_t i = 0; i < WIRE_ID_SIZE; i++)
        hash[i] = (uint8_t)read_number((char[]){text[2 * i], text[2 * i + 1], '\0'}, 16, 0, 255);
}

static span map_file(const char *path)
{
    struct stat status;
    int file = open(path, O_RDONLY);
    if (file < 0 || fstat(file, &status) != 0)
        crowd_fail("cannot open the payload");
    size_t size = (size_t)status.st_size;
    const uint8_t *data = mmap(NULL, size, PROT_READ, MAP_SHARED | MAP_POPULATE, file, 0);
    if (data == MAP_FAILED)
        crowd_fail("cannot map the payload");
    close(file);
    return (span){data, size};
}

int main(int argc, char **argv)
{
    if (argc != 9)
        crowd_fail(USAGE);
    setvbuf(stdout, NULL, _IOLBF, 0);
    crowd c = {
        .payload = map_file(argv[2]),
        .piece_length = read_number(argv[3], 10, WIRE_BLOCK_SIZE, UINT32_MAX),
        .first_address = ntohl(read_address(argv[5]).s_addr),
        .count = read_number(argv[6], 10, 1, CROWD_MAX),
        .epoll = epoll_create1(0),
    };
    read_hash(argv[4], c.info_hash);
    uint16_t port = (uint16_t)read_number(argv[7], 10, 1, UINT16_MAX);
    if (strcmp(argv[1], "seed") == 0)
        crowd_seed(&c, port, read_number(argv[8], 10, 0, DELAY_MAX_MS));
    if (strcmp(argv[1], "leech") != 0)
        crowd_fail(USAGE);
    crowd_leech(&c, (struct sockaddr_in){.sin_family = AF_INET,
                                         .sin_port = htons(port),
                                         .sin_addr = read_address(argv[8])});
    return EXIT_SUCCESS;
}
