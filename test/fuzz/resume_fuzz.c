/* The resume state's parser: whatever it accepts must survive being written and read again. */
#include "fuzz/fuzz.h"

#include "storage/resume.h"

#include <stdlib.h>

static buffer encode(const resume_state *state, const resume_state *stamps)
{
    buffer bytes = buffer_make(resume_size(state->piece_count, state->file_count));
    resume_begin(&bytes, state);
    for (uint32_t file = 0; file < state->file_count; file++) {
        file_stamp stamp = resume_stamp(stamps, file);
        resume_add_stamp(&bytes, &stamp);
    }
    resume_end(&bytes);
    return bytes;
}

static void check(span bytes)
{
    resume_state state;
    if (resume_parse(bytes, &state))
        return;
    buffer written = encode(&state, &state);
    resume_state again;
    if (written.size != bytes.size || resume_parse(buffer_span(&written), &again) ||
        again.clean != state.clean || again.piece_count != state.piece_count ||
        memcmp(again.claimed.data, state.claimed.data, state.claimed.size) != 0)
        abort();
    buffer_free(&written);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    check((span){data, size});
    /* Mutations would hardly ever get past the checksum, so try with a right one too. */
    if (size > sizeof(uint32_t)) {
        buffer mended = buffer_make(size);
        buffer_append(&mended, data, size - sizeof(uint32_t));
        resume_end(&mended);
        check(buffer_span(&mended));
        buffer_free(&mended);
    }
    return 0;
}

void fuzz_seeds(fuzz_seed_sink *add)
{
    static const uint8_t CLAIMED[] = {0xa5, 0xff, 0x80};
    for (uint32_t i = 0; i <= sizeof CLAIMED; i++) {
        resume_state state = {
            .clean = i % 2, .piece_count = i * 7, .file_count = i, .claimed = {CLAIMED, i}};
        buffer bytes = encode(&state, &(resume_state){0});
        add(buffer_span(&bytes));
        buffer_free(&bytes);
    }
}
