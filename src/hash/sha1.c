#include "hash/sha1.h"

#include "base/memory.h"
#include "hash/sha1_lanes.h"

/* SHA1_Init() and its kin run the same code as EVP, without loading providers at start-up or
 * looking one up for each digest. */
#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/sha.h>

#ifdef __x86_64__
#include <cpuid.h>
#define ON_X86(value, otherwise) (value)
#else
#define ON_X86(value, otherwise) (otherwise)
#endif

enum {
    LENGTH_FIELD_SIZE = 8,
    /* OpenSSL is about half as fast without the processor's SHA instructions. */
    BREAK_EVEN_WITHOUT_SHA = 3,
};

typedef struct {
    const char *name;
    size_t lanes;
    size_t break_even; /* the fewest streams on which the lanes beat OpenSSL at its best */
    sha1_lanes_fn *compress;
} engine_facts;

static const engine_facts ENGINES[] = {
    [SHA1_PORTABLE] = {"portable", 1, 0, NULL},
    [SHA1_SHANI] = {"shani", 4, 2, ON_X86(sha1_lanes_shani, NULL)},
    [SHA1_AVX2] = {"avx2", 8, 6, ON_X86(sha1_lanes_avx2, NULL)},
    [SHA1_AVX512] = {"avx512", 16, 6, ON_X86(sha1_lanes_avx512, NULL)},
};

/* The first `in_lanes` streams go through the engine, in groups, and the rest through OpenSSL. */
struct sha1_batch {
    const engine_facts *engine;
    size_t break_even;
    size_t count;
    size_t in_lanes;
    uint64_t fed_bytes;
    sha1_lanes_state groups[SHA1_LANES_MAX / SHA1_LANES_MIN];
    uint8_t tails[SHA1_LANES_MAX][2 * SHA1_BLOCK_SIZE]; /* the last part block, and padding */
    SHA_CTX singles[SHA1_LANES_MAX];
};

void sha1_digest(span bytes, uint8_t digest[SHA1_SIZE])
{
    SHA_CTX context;
    SHA1_Init(&context);
    SHA1_Update(&context, bytes.data, bytes.size);
    SHA1_Final(digest, &context);
}

static bool has_sha_instructions(void)
{
#ifdef __x86_64__
    unsigned unused = 0;
    unsigned features = 0;
    return __get_cpuid_count(7, 0, &unused, &features, &unused, &unused) && (features & bit_SHA);
#else
    return false;
#endif
}

bool sha1_engine_available(sha1_engine engine)
{
    if (engine == SHA1_AVX512)
        return ON_X86(__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw"),
                      false);
    if (engine == SHA1_AVX2)
        return ON_X86(__builtin_cpu_supports("avx2"), false);
    if (engine == SHA1_SHANI)
        return ON_X86(__builtin_cpu_supports("sse4.1"), false) && has_sha_instructions();
    return engine == SHA1_PORTABLE;
}

const char *sha1_engine_name(sha1_engine engine)
{
    return ENGINES[engine].name;
}

sha1_engine sha1_best_engine(void)
{
    const char *wanted = getenv("BITTORRENT_SHA1");
    for (sha1_engine engine = 0; wanted && engine < COUNT_OF(ENGINES); engine++) {
        if (strcmp(wanted, ENGINES[engine].name) == 0 && sha1_engine_available(engine))
            return engine;
    }
    if (sha1_engine_available(SHA1_AVX512))
        return SHA1_AVX512;
    /* Taking turns pays only where the SHA unit overlaps its steps, as Zen 3's does. */
    if (ON_X86(__builtin_cpu_is("amdfam19h"), false) && sha1_engine_available(SHA1_SHANI))
        return SHA1_SHANI;
    /* The first Zen has SHA instructions, and runs AVX2 at half its width. */
    bool slow_lanes = ON_X86(__builtin_cpu_is("znver1"), false);
    return sha1_engine_available(SHA1_AVX2) && !slow_lanes ? SHA1_AVX2 : SHA1_PORTABLE;
}

size_t sha1_engine_lanes(sha1_engine engine)
{
    return ENGINES[engine].lanes;
}

sha1_batch *sha1_batch_new(sha1_engine engine)
{
    sha1_batch *batch = memory_new(1, sizeof *batch);
    batch->engine = &ENGINES[sha1_engine_available(engine) ? engine : SHA1_PORTABLE];
    batch->break_even = has_sha_instructions() ? batch->engine->break_even : BREAK_EVEN_WITHOUT_SHA;
    return batch;
}

void sha1_batch_free(sha1_batch *batch)
{
    free(batch);
}

static uint32_t *state_word(sha1_batch *batch, size_t stream, size_t word)
{
    size_t lanes = batch->engine->lanes;
    return &batch->groups[stream / lanes].words[word][stream % lanes];
}

void sha1_batch_begin(sha1_batch *batch, size_t count)
{
    static const uint32_t INITIAL[] = {0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0};
    size_t last_group = count % batch->engine->lanes;
    batch->count = count;
    batch->fed_bytes = 0;
    batch->in_lanes = 0;
    if (batch->engine->compress)
        batch->in_lanes = last_group < batch->break_even ? count - last_group : count;
    for (size_t i = 0; i < batch->in_lanes; i++) {
        for (size_t word = 0; word < SHA1_STATE_WORDS; word++)
            *state_word(batch, i, word) = INITIAL[word];
    }
    for (size_t i = batch->in_lanes; i < count; i++)
        SHA1_Init(&batch->singles[i]);
}

static void feed_lanes(sha1_batch *batch, const uint8_t *const slices[], size_t blocks)
{
    size_t lanes = batch->engine->lanes;
    sha1_lanes_state *group = batch->groups;
    for (size_t first = 0; first < batch->in_lanes; first += lanes, group++) {
        /* Spare lanes repeat the last stream, which is in the cache anyway. */
        const uint8_t *streams[SHA1_LANES_MAX];
        for (size_t lane = 0; lane < lanes; lane++)
            streams[lane] = slices[MIN(first + lane, batch->in_lanes - 1)];
        batch->engine->compress(group, streams, blocks);
    }
}

void sha1_batch_feed(sha1_batch *batch, const uint8_t *const slices[], size_t size)
{
    size_t tail_size = size % SHA1_BLOCK_SIZE;
    feed_lanes(batch, slices, size / SHA1_BLOCK_SIZE);
    for (size_t i = 0; i < batch->in_lanes && tail_size > 0; i++)
        memcpy(batch->tails[i], slices[i] + size - tail_size, tail_size);
    for (size_t i = batch->in_lanes; i < batch->count; i++)
        SHA1_Update(&batch->singles[i], slices[i], size);
    batch->fed_bytes += size;
}

static void feed_padding(sha1_batch *batch)
{
    size_t tail_size = batch->fed_bytes % SHA1_BLOCK_SIZE;
    size_t blocks = tail_size + LENGTH_FIELD_SIZE < SHA1_BLOCK_SIZE ? 1 : 2;
    const uint8_t *slices[SHA1_LANES_MAX] = {NULL};
    for (size_t i = 0; i < batch->in_lanes; i++) {
        uint8_t *tail = batch->tails[i];
        memset(tail + tail_size, 0, sizeof batch->tails[i] - tail_size);
        tail[tail_size] = 0x80;
        store_u64(tail + blocks * SHA1_BLOCK_SIZE - LENGTH_FIELD_SIZE, batch->fed_bytes * 8);
        slices[i] = tail;
    }
    feed_lanes(batch, slices, blocks);
}

void sha1_batch_finish(sha1_batch *batch, uint8_t digests[][SHA1_SIZE])
{
    feed_padding(batch);
    for (size_t i = 0; i < batch->in_lanes; i++) {
        for (size_t word = 0; word < SHA1_STATE_WORDS; word++)
            store_u32(digests[i] + 4 * word, *state_word(batch, i, word));
    }
    for (size_t i = batch->in_lanes; i < batch->count; i++)
        SHA1_Final(digests[i], &batch->singles[i]);
}
