/* What every test/fuzz/NAME_fuzz.c defines. */
#pragma once

#include "base/bytes.h"

/* Copies `bytes` into the corpus. */
typedef void fuzz_seed_sink(span bytes);

/* Calls `add` with each input that the fuzzer should start from. */
void fuzz_seeds(fuzz_seed_sink *add);

/* Runs one input and returns 0. It reports a broken invariant with abort(). */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
