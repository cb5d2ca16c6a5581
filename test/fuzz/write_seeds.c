/* Linked with one fuzz target, this writes that target's seeds into the current folder. */
#include "fuzz/fuzz.h"

#include <stdio.h>
#include <stdlib.h>

static unsigned seed_count;

static void write_seed(span bytes)
{
    char name[32];
    snprintf(name, sizeof name, "seed-%u", ++seed_count);
    FILE *file = fopen(name, "wbe");
    if (!file || (bytes.size > 0 && fwrite(bytes.data, bytes.size, 1, file) != 1) || fclose(file)) {
        perror(name);
        exit(EXIT_FAILURE);
    }
}

int main(void)
{
    fuzz_seeds(write_seed);
    if (seed_count == 0)
        fputs("fuzz_seeds() gave no seed\n", stderr);
    return seed_count > 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
