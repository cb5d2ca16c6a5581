/* The work that no client can avoid, without a protocol: one process sends a file, and
 * another receives it, checks every piece's SHA-1 and writes it.
 *
 * Each core gets a connection and a thread at both ends, and carries its own run of pieces. */
#include "base/memory.h"
#include "base/thread.h"
#include "hash/sha1.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

#define SEND_SIZE (2 * MIB)

static const char USAGE[] = "usage: bare-pipe send    ADDRESS PORT PIECE_LENGTH HASHES FILE\n"
                            "       bare-pipe receive ADDRESS PORT PIECE_LENGTH HASHES FILE\n"
                            "HASHES is a file of each piece's SHA-1. Every piece must be whole.";

typedef struct {
    unsigned number;
    pthread_t thread;
    int socket;
    int file;
    int hashes;
    size_t piece_length;
    size_t first_piece;
    size_t end_piece;
} stream;

static void require(bool holds, const char *complaint)
{
    if (holds)
        return;
    fprintf(stderr, "bare-pipe: %s\n", complaint);
    exit(EXIT_FAILURE);
}

static bool moved(ssize_t result, size_t size)
{
    return result == (ssize_t)size;
}

/* With no headers to put between the blocks, the kernel can send the file without a copy. */
static void *send_stream(void *argument)
{
    const stream *s = argument;
    off_t at = (off_t)(s->first_piece * s->piece_length);
    off_t end = (off_t)(s->end_piece * s->piece_length);
    thread_move_to_core(s->number);
    while (at < end)
        require(sendfile(s->socket, s->file, &at, MIN(SEND_SIZE, (size_t)(end - at))) > 0,
                "the file is too short, or the receiver has gone");
    return NULL;
}

static void check(const stream *s, sha1_batch *batch, const uint8_t *data, size_t first,
                  size_t count)
{
    const uint8_t *pieces[SHA1_LANES_MAX];
    uint8_t found[SHA1_LANES_MAX][SHA1_SIZE];
    uint8_t wanted[SHA1_LANES_MAX][SHA1_SIZE];
    for (size_t i = 0; i < count; i++)
        pieces[i] = data + i * s->piece_length;
    sha1_batch_begin(batch, count);
    sha1_batch_feed(batch, pieces, s->piece_length);
    sha1_batch_finish(batch, found);
    size_t size = count * SHA1_SIZE;
    require(moved(pread(s->hashes, wanted, size, (off_t)(first * SHA1_SIZE)), size) &&
                memcmp(found, wanted, size) == 0,
            "a piece has the wrong hash");
}

static void *receive_stream(void *argument)
{
    const stream *s = argument;
    sha1_engine engine = sha1_best_engine();
    sha1_batch *batch = sha1_batch_new(engine);
    size_t lanes = sha1_engine_lanes(engine);
    uint8_t *data = memory_new(lanes, s->piece_length);
    thread_move_to_core(s->number);
    for (size_t first = s->first_piece; first < s->end_piece; first += lanes) {
        size_t count = MIN(lanes, s->end_piece - first);
        size_t size = count * s->piece_length;
        require(moved(recv(s->socket, data, size, MSG_WAITALL), size), "the sender has gone");
        check(s, batch, data, first, count);
        require(moved(pwrite(s->file, data, size, (off_t)(first * s->piece_length)), size),
                "cannot write the file");
    }
    free(data);
    sha1_batch_free(batch);
    return NULL;
}

static int listen_on(const struct sockaddr_in *address)
{
    int listener = socket(AF_INET, SOCK_STREAM, 0);
    require(listener >= 0 &&
                bind(listener, (const struct sockaddr *)address, sizeof *address) == 0 &&
                listen(listener, SOMAXCONN) == 0,
            "cannot listen");
    return listener;
}

static int connect_to(const struct sockaddr_in *address)
{
    int connection = socket(AF_INET, SOCK_STREAM, 0);
    require(connection >= 0 &&
                connect(connection, (const struct sockaddr *)address, sizeof *address) == 0,
            "cannot connect to the sender");
    return connection;
}

static size_t read_number(const char *text, size_t max)
{
    char *end;
    size_t value = strtoul(text, &end, 10);
    require(*end == '\0' && value > 0 && value <= max, USAGE);
    return value;
}

int main(int argc, char **argv)
{
    require(argc == 7 && (strcmp(argv[1], "send") == 0 || strcmp(argv[1], "receive") == 0), USAGE);
    bool sending = strcmp(argv[1], "send") == 0;
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port = htons((uint16_t)read_number(argv[3], UINT16_MAX))};
    require(inet_pton(AF_INET, argv[2], &address.sin_addr) == 1, USAGE);
    stream whole = {.piece_length = read_number(argv[4], 64 * MIB)};
    struct stat status = {0};
    whole.hashes = open(argv[5], O_RDONLY);
    require(whole.hashes >= 0 && fstat(whole.hashes, &status) == 0, "cannot open the hashes");
    whole.file = open(argv[6], sending ? O_RDONLY : O_WRONLY | O_CREAT | O_EXCL, 0644);
    require(whole.file >= 0, sending ? "cannot open the file" : "cannot make a new file");

    size_t pieces = (size_t)status.st_size / SHA1_SIZE;
    unsigned count = thread_core_count();
    stream *streams = memory_new(count, sizeof *streams);
    int listener = sending ? listen_on(&address) : -1;
    for (unsigned i = 0; i < count; i++) {
        stream *s = &streams[i];
        *s = whole;
        s->number = i;
        s->first_piece = pieces * i / count;
        s->end_piece = pieces * (i + 1) / count;
        s->socket = sending ? accept(listener, NULL, NULL) : connect_to(&address);
        require(thread_start(&s->thread, "stream", sending ? send_stream : receive_stream, s),
                "cannot start a thread");
    }
    for (unsigned i = 0; i < count; i++)
        thread_join(streams[i].thread);
    free(streams);
    return EXIT_SUCCESS;
}
