#include "discovery/dht_state.h"

#include "base/memory.h"
#include "base/random.h"
#include "proto/bencode.h"
#include "storage/disk.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/file.h>

enum {
    VERSION = 1,
    FILE_BYTES_MAX = 64 * 1024,
};

static const char *const ID_KEYS[KRPC_FAMILIES] = {"id", "id6"};
static const char *const NODES_KEYS[KRPC_FAMILIES] = {"nodes", "nodes6"};

struct dht_state_file {
    char *path;
    int fd; /* locked while we use the ids in it, or -1 */
    log_source log;
};

const char *dht_state_parse(span bytes, dht_state *out)
{
    bencode top;
    if (bencode_parse(bytes, &top, NULL) != BT_OK)
        return "it is damaged";
    if (bencode_integer(bencode_get(top, "version"), 0) != VERSION)
        return "it is of an unknown version";
    dht_state state = {0};
    for (krpc_family family = 0; family < KRPC_FAMILIES; family++) {
        dht_family_state *part = &state.families[family];
        span id = bencode_string(bencode_get(top, ID_KEYS[family]));
        if (id.size != NODE_ID_SIZE)
            return "it is damaged";
        memcpy(part->id.bytes, id.data, NODE_ID_SIZE);
        span nodes = bencode_string(bencode_get(top, NODES_KEYS[family]));
        part->count = krpc_read_nodes(nodes, family, part->nodes, DHT_STATE_NODES_MAX);
    }
    *out = state;
    return NULL;
}

/* Opens the file, and returns false if another node has locked it. */
static bool claim(dht_state_file *f)
{
    disk_close(f->fd);
    f->fd = open(f->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    return f->fd < 0 || flock(f->fd, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
}

/* Returns whether `out` has ids that we may use. */
static bool load(dht_state_file *f, dht_state *out)
{
    bool is_ours = claim(f);
    if (f->fd < 0 && errno == ENOENT)
        return false;
    buffer bytes = buffer_make(FILE_BYTES_MAX);
    bool is_read = f->fd >= 0 && disk_read_whole(f->fd, &bytes);
    const char *fault = is_read ? dht_state_parse(buffer_span(&bytes), out) : "it cannot be read";
    buffer_free(&bytes);
    if (fault)
        log_write(&f->log, BT_LOG_INFO, "ignoring \"%s\": %s; joining the DHT afresh", f->path,
                  fault);
    return is_ours && !fault;
}

dht_state_file *dht_state_open(const char *path, const log_source *log, dht_state *out)
{
    dht_state_file *f = memory_new(1, sizeof *f);
    *f = (dht_state_file){memory_copy_text(path), -1, *log};
    memset(out, 0, sizeof *out);
    if (!path || !load(f, out))
        for (size_t family = 0; family < KRPC_FAMILIES; family++)
            random_secret(&out->families[family].id, sizeof(node_id));
    return f;
}

static buffer encode(const dht_state *state)
{
    buffer out = buffer_make(FILE_BYTES_MAX);
    bencode_open_dictionary(&out);
    for (size_t family = 0; family < KRPC_FAMILIES; family++)
        bencode_put_string_field(&out, ID_KEYS[family],
                                 (span){state->families[family].id.bytes, NODE_ID_SIZE});
    for (size_t family = 0; family < KRPC_FAMILIES; family++) {
        bencode_put_text(&out, NODES_KEYS[family]);
        krpc_put_nodes(&out, state->families[family].nodes, state->families[family].count);
    }
    bencode_put_integer_field(&out, "version", VERSION);
    bencode_close(&out);
    return out;
}

static bool publish(const char *folder, const char *name, span bytes)
{
    int fd = disk_make_folder(folder) ? disk_open(folder, ".", O_RDONLY | O_DIRECTORY) : -1;
    if (fd < 0)
        return false;
    /* Several programs may save at once. */
    char temporary_name[32];
    rng random = rng_from_system();
    snprintf(temporary_name, sizeof temporary_name, ".dht-%016" PRIx64, rng_next(&random));
    bool done = disk_publish(fd, &(disk_destination){name, temporary_name, .replace = true}, bytes);
    disk_close(fd);
    return done;
}

void dht_state_save(dht_state_file *f, const dht_state *state)
{
    if (!f->path)
        return;
    const char *name = disk_leaf(f->path);
    char *folder =
        name == f->path ? memory_copy_text(".") : memory_copy(f->path, (size_t)(name - f->path));
    buffer bytes = encode(state);
    if (publish(folder, name, buffer_span(&bytes)))
        claim(f);
    else
        log_write(&f->log, BT_LOG_INFO, "cannot keep the DHT's nodes in \"%s\": %m", f->path);
    buffer_free(&bytes);
    free(folder);
}

void dht_state_close(dht_state_file *f)
{
    disk_close(f->fd);
    free(f->path);
    free(f);
}
